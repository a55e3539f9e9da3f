import os
import sys

import numpy as np
import pytest
from helpers import make_cohort, run_fit, small_screen, snakemake, write_inputs
from numpy.testing import assert_allclose, assert_array_equal

from drugscreen.core.notes import InputError
from drugscreen.models import samplers


@pytest.mark.parametrize(("prior", "own"), [("horseshoe", "horseshoe"), ("lasso", "bayes_lasso")])
def test_the_real_package_is_seeded_and_agrees_with_our_sampler(tmp_path, prior, own):
    try:
        samplers._require_the_package()
    except InputError:
        pytest.skip("the optional R package bayesreg is not installed")
    plan = make_cohort(tmp_path, *small_screen())
    theirs, again, ours = (run_fit(plan, "A", m, 1) for m in (*[f"bayesreg_{prior}"] * 2, own))
    assert_array_equal(theirs["coef"], again["coef"])
    assert_array_equal(theirs["genes"], ours["genes"])
    assert np.sqrt(np.mean((theirs["predicted"] - ours["predicted"]) ** 2)) < 0.03


def fake_rscript(folder, body):
    script = folder / "Rscript"
    script.write_text(f"#!{sys.executable}\nimport sys, numpy as np\n{body}\n")
    script.chmod(0o755)
    return f"{folder}{os.pathsep}{os.environ['PATH']}"


def test_data_reach_r_by_column_and_come_back_on_the_original_scale(tmp_path, monkeypatch):
    """A stand-in for R that fits the paper's ridge must give the `ridge` method's predictions."""
    body = """
data, result, prior, n, p, seed, samples = sys.argv[2:9]
y, *columns = np.fromfile(data).reshape(int(p) + 1, int(n))
A = np.transpose(columns)
x = np.linalg.solve(A.T @ A + 0.2 * int(n) * np.eye(int(p)), A.T @ y)
np.r_[x, np.random.default_rng(0).random(2 * int(samples))].tofile(result)
print(prior)"""
    monkeypatch.setenv("PATH", fake_rscript(tmp_path, body))
    plan = make_cohort(tmp_path, *small_screen())
    fit = run_fit(plan, "A", "bayesreg_lasso", 1)
    assert_allclose(fit["predicted"], run_fit(plan, "A", "ridge", 1)["predicted"])
    assert fit["bayesreg_version"] == "lasso"


def test_a_missing_package_stops_the_run_at_its_first_fit(tmp_path):
    inputs = write_inputs(tmp_path, *small_screen())
    env = {"PATH": fake_rscript(tmp_path, "sys.exit(1)")}
    log = snakemake(tmp_path, ok=False, env=env, methods="ridge,bayesreg_lasso", **inputs)
    assert 'install.packages("bayesreg")' in log
    assert not list(tmp_path.glob("results/fits/*/*/bayesreg*"))


def test_a_dry_run_needs_no_r_and_nor_does_check(tmp_path):
    config = write_inputs(tmp_path, *small_screen()) | {"methods": "bayesreg_lasso"}
    env = {"PATH": fake_rscript(tmp_path, "sys.exit(1)")}
    assert "rule run_bayesreg" in snakemake(tmp_path, "--dry-run", env=env, **config)
    assert "2 of 2 drugs kept" in snakemake(tmp_path, "check", env=env, **config)
