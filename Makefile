PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: setup demo study config rulegraph docs test test-slow test-slurm test-conda test-lowest bench bench-study bench-curves

setup: .venv/installed

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

demo: setup
	@$(BIN)/drugscreen demo --cores $(CORES)

study: setup
	@$(BIN)/drugscreen run --cores $(CORES) --configfile config/config.yaml

config: setup
	$(BIN)/python -m drugscreen.cli.config_files

# tred leaves out each edge that a longer path implies.
rulegraph: setup
	$(BIN)/snakemake --rulegraph --config results=.snakemake/unused \
	  | grep -vE '^\s*0\[|-> 0$$' | tred | dot -Tpng -Grankdir=LR -Granksep=0.25 -Gdpi=130 \
	  >docs/images/rulegraph.png

docs: setup
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . site

test: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/pytest --numprocesses 2 --dist loadgroup
	NUMBA_DISABLE_JIT=1 NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q tests/saddlenet/test_mean.py

test-slow: setup
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m slow

test-conda: setup
	$(BIN)/pytest -m conda tests/pipeline/test_conda.py

test-slurm: setup
	bash tests/pipeline/with-slurm.sh $(BIN)/pytest -m slurm tests/pipeline/test_slurm.py

# Each direct dependency at the lowest version that pyproject.toml and the others allow.
test-lowest: setup
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip compile --quiet --resolution lowest-direct --python .venv-lowest \
	  pyproject.toml >.venv-lowest/lowest.txt
	$(BIN)/uv pip install --quiet --python .venv-lowest -c .venv-lowest/lowest.txt -e '.[dev]'
	.venv-lowest/bin/pytest --numprocesses 2 --dist loadgroup -m 'not slurm and not conda'

bench: setup
	$(BIN)/python -m benchmarks.solver
	$(BIN)/python -m benchmarks.samplers
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.logistic
	$(BIN)/python -m benchmarks.estimators

bench-study: setup
	$(BIN)/python -m benchmarks.study
	$(BIN)/python -m benchmarks.screen
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.scales
	$(BIN)/python -m benchmarks.whole_runs e65a09c
	$(BIN)/python -m benchmarks.scoring e65a09c
	$(BIN)/python -m benchmarks.verdicts
	$(BIN)/python -m benchmarks.extra_methods
	$(BIN)/python -m benchmarks.related
	$(BIN)/python -m benchmarks.leads
	$(BIN)/python -m benchmarks.reference
	$(BIN)/python -m benchmarks.intervals
	$(BIN)/python -m benchmarks.ranking
	$(BIN)/python -m benchmarks.first_rank
	$(BIN)/python -m benchmarks.constants
	$(BIN)/python -m benchmarks.ablation

# PEER_PYTHON is a Python that has CurveCurator.
bench-curves: setup
	$(BIN)/python -m benchmarks.published_curves
	$(BIN)/python -m benchmarks.experiments
	$(BIN)/python -m benchmarks.curves $(PEER_PYTHON)
