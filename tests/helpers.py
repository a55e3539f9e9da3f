"""Small screens, a loopback server, and ways to run the workflow."""

import functools
import os
import re
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
from forked import forked_snakemake

from drugscreen.cohort.build import intersect_lines
from drugscreen.cohort.compound_filter import filter_compounds
from drugscreen.cohort.stored import Cohort
from drugscreen.evaluate.scores import collect
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.fitting import fit_folds
from drugscreen.models.registry import METHODS
from drugscreen.samples.scales import describe_training
from drugscreen.settings import load_settings
from drugscreen.store.tables import read_table

ROOT = Path(__file__).resolve().parents[1]
TIMEOUT = 900  # seconds, for one command
BUILT_IN = [
    n for n, m in METHODS.items() if not m.external and n != "bayes_logistic"
]  # regressions
SMALL = {"n_folds": 3, "n_inner_folds": 3, "n_genes": 20, "n_mu": 4, "taus_per_decade": 1}


def small_screen(drugs=("A", "B"), lines=45, genes=40, seed=0):
    """Expression (genes × lines), and a long table in which drug d follows gene d."""
    rng = np.random.default_rng(seed)
    names = [f"LINE-{i}_{('LUNG', 'SKIN', 'BONE', 'LIVER')[i % 4]}" for i in range(lines)]
    values = rng.normal(7, 1, (genes, lines)).round(4)
    expression = pd.DataFrame(values, pd.Index([f"G{j}" for j in range(genes)], name="gene"), names)
    response = pd.concat(
        pd.DataFrame({"cell_line": names, "drug": drug, "AUC": y.round(4)})
        for drug, y in zip(drugs, values + rng.normal(0, 0.5, values.shape), strict=False)
    )
    return expression, response.reset_index(drop=True)


def write_inputs(folder, expression, response):
    folder.mkdir(parents=True, exist_ok=True)
    expression.to_csv(folder / "expression.csv")
    response.to_csv(folder / "response.csv", index=False)
    return {name: str(folder / f"{name}.csv") for name in ("expression", "response")}


def make_cohort(folder, expression=None, response=None, **config):
    """Run the cohort step in this process, on two frames or two paths."""
    if isinstance(expression, pd.DataFrame):
        config |= write_inputs(folder, expression, response)
    else:
        config |= {"expression": str(expression), "response": str(response)}
    plan = FitCatalog.of(load_settings(SMALL | config | {"results": str(folder / "results")}))
    intersect_lines(plan.out, plan.settings)
    filter_compounds(plan.out, plan.settings)
    return plan


def text_cohort(folder, expression, response, **config):
    """As `make_cohort`; either may be a frame, or a file's text."""
    paths = {}
    for key, given in (("expression", expression), ("response", response)):
        text = given if isinstance(given, str) else given.to_csv(index=key == "expression")
        paths[key] = folder / f"{key}.txt"
        paths[key].write_text(text)
    return make_cohort(folder, **paths, **config)


def run_fit(plan, drug, method, fold=None):
    if fold is None:
        describe_training(plan.out)
    fit_folds(plan.out, plan.settings, [drug], [method], [fold])
    return dict(plan.read(drug, fold, method))


def train(plan, method="ensemble"):
    """Make every drug's model of all lines, in this process."""
    describe_training(plan.out)
    fit_folds(plan.out, plan.settings, None, [method], [None])


def snakemake_command(*args, snakefile=ROOT / "Snakefile", **config):
    pairs = [f"{key}={value}" for key, value in config.items()]
    start = [sys.executable, "-m", "snakemake", *map(str, args), "--snakefile", str(snakefile)]
    return [*start, "--cores", "2", *(["--config", *pairs] if pairs else [])]


def run(command, folder, ok=True, env=None):
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=TIMEOUT,
    )
    return _output(done, ok)


def _output(done, ok):
    """`ok` is whether it must succeed, or None if it may do either."""
    assert ok in (None, done.returncode == 0), done.stdout[-6000:]
    assert "--- Logging error ---" not in done.stdout
    return done.stdout


def snakemake(folder, *args, ok=True, env=None, **options):
    command = snakemake_command(*args, **options)
    if env:  # which a library may read as it is imported
        return run(command, folder, ok, env)
    arguments = command[command.index("snakemake") + 1 :]
    return _output(forked_snakemake(arguments, folder, TIMEOUT), ok)


def remedy_in(said):
    """The options of the command that an outdated result asks for."""
    return re.search(r"(?m)^snakemake (--forcerun .*)", said)[1].split()


def fit_dates(results):
    """When each fit and model was written, by its path below `results`."""
    paths = [*results.glob("fits/*/*/*.npz"), *results.glob("models/*/*.npz")]
    paths = [path for path in paths if path.parent.name != "shared.bases"]
    return {str(p.relative_to(results))[:-4]: p.stat().st_mtime_ns for p in paths}


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@contextmanager
def serve(handler=None, folder=None):
    handler = handler or functools.partial(QuietHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def cohort_frames(plan):
    """The stored expression (genes × lines) and responses (lines × drugs), with their names."""
    cohort = Cohort(plan.out)
    responses = {drug["drug"]: cohort.responses[folder] for folder, drug in cohort.drugs.items()}
    expression = pd.DataFrame(cohort.expression.T, cohort.genes, cohort.lines)
    return expression, pd.DataFrame(responses, cohort.lines)


def scored(plan, method="ensemble"):
    """Fit and score a cohort in this process, and return one method's summary by drug."""
    fit_folds(plan.out, plan.settings, plan.drug_ids(), plan.methods, plan.folds)
    collect(plan.out, plan.settings)
    return read_table(plan.out.summary).query("method == @method").set_index("drug")


def example_files(folder):
    """Saves the code of docs/own-method.md under the names that it gives."""
    blocks = re.findall(r"(?s)```\w+\n(.*?)```", (ROOT / "docs/own-method.md").read_text())
    names = ["compare.yaml", "command.sh", "my_models.py", "look.py", "neighbours.py", "glmnet.R"]
    for name, code in zip(names, blocks, strict=True):
        (folder / name).write_text(code)


def clone_screen(founders=15, clones=3, distance=0.7, drugs=4, genes=200, seed=0):
    """Expression, and a long table with a `patient`. Its responses are noise that clones share."""
    rng, family = np.random.default_rng(seed), np.repeat(np.arange(founders), clones)
    names = [f"L{k:02}" for k in range(len(family))]
    X = rng.normal(7, 1, (founders, genes))[family] + rng.normal(0, distance, (len(names), genes))
    Y = rng.normal(size=(founders, drugs))[family] + rng.normal(0, 0.3, (len(names), drugs))
    response = pd.concat(
        pd.DataFrame({"cell_line": names, "drug": f"D{k}", "AUC": y, "patient": family + 100})
        for k, y in enumerate(Y.T)
    )
    expression = pd.DataFrame(X.T, pd.Index([f"G{j}" for j in range(genes)], name="gene"), names)
    return expression, response.reset_index(drop=True)
