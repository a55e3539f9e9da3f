"""The horseshoe and the Bayesian lasso: by saddlenet's sampler, or by the R package bayesreg."""

import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np

from drugscreen.core.notes import InputError
from drugscreen.models.model import Fit
from drugscreen.models.training import Training
from saddlenet.checks import UnconvergedWarning
from saddlenet.convergence import warn_unconverged
from saddlenet.sampling import MAX_RHAT, effective_sample_size, sample_shrinkage, split_rhat


def _fit_sampled(training: Training, prior: str) -> Fit:
    """Fit the top genes with saddlenet's sampler, under the prior `horseshoe` or `lasso`."""
    design, keys = training.design(), (f"{prior}_sweeps", f"{prior}_burn_in")
    n_sweeps, burn_in = (training.settings[key] for key in keys)
    with warnings.catch_warnings(action="ignore", category=UnconvergedWarning):
        found = sample_shrinkage(
            design.data.A, design.data.y, prior, n_sweeps, burn_in, training.seed
        )
    _warn_unless_mixed(found.rhat, *keys)
    return design.fit(found.coef, rhat=found.rhat, ess=found.ess)


def _warn_unless_mixed(rhat: float, *keys: str) -> None:
    """Warn if R-hat is too high, and name the config keys that lengthen the chains."""
    if not rhat <= MAX_RHAT:
        warn_unconverged(
            f"The sampler did not converge: split R-hat is {rhat:.3f}, above {MAX_RHAT}. "
            f"Raise {' and '.join(keys)}."
        )


def fit_horseshoe(training: Training) -> Fit:
    """Fit the horseshoe by Gibbs sampling."""
    return _fit_sampled(training, "horseshoe")


def fit_bayes_lasso(training: Training) -> Fit:
    """Fit the Bayesian lasso by Gibbs sampling."""
    return _fit_sampled(training, "lasso")


def _require_the_package() -> None:
    """Raise an error that says what to install, unless R can load bayesreg."""
    probe = ["Rscript", "-e", "library(bayesreg)"]
    if not shutil.which("Rscript"):
        missing = "R, but Rscript is not on the PATH. Install R, and there"
    elif subprocess.run(probe, capture_output=True, check=False).returncode:
        missing = "the R package bayesreg, which this R cannot load. In R,"
    else:
        return
    raise InputError(
        f'The bayesreg methods need {missing} run install.packages("bayesreg"). Or run with '
        "--sdm conda, which installs both. Or use `horseshoe` and `bayes_lasso`, which sample the "
        "same models."
    )


def _fit_bayesreg(training: Training, prior: str) -> Fit:
    """Fit the top genes with R's bayesreg, under the prior `horseshoe` or `lasso`."""
    design = training.design()
    A, y = design.data.A, design.data.y
    if not (A.any() and y.any()):  # the package refuses constant data
        return design.fit(np.zeros(A.shape[1]))
    lengths = [training.settings[f"bayesreg_{key}"] for key in ("samples", "burn_in", "thin")]
    x, traces, version = run_bayesreg(A, y, prior, training.seed, *lengths)
    rhat = max(split_rhat(trace[None]) for trace in traces)
    _warn_unless_mixed(rhat, "bayesreg_samples", "bayesreg_burn_in")
    ess = min(effective_sample_size(trace[None]) for trace in traces)
    return design.fit(x, rhat=rhat, ess=ess, bayesreg_version=version)


def run_bayesreg(
    A: np.ndarray, y: np.ndarray, prior: str, seed: int, samples: int, burn_in: int, thin: int
) -> tuple[np.ndarray, np.ndarray, str]:
    """Run R. Return the posterior mean, the traces of log σ² and log τ², and bayesreg's version."""
    if not shutil.which("Rscript"):
        _require_the_package()
    with tempfile.TemporaryDirectory() as folder:
        data, result = Path(folder, "data"), Path(folder, "result")
        np.vstack([y, A.T]).tofile(data)
        numbers = map(str, (*A.shape, seed, samples, burn_in, thin))
        script = Path(__file__).with_name("bayesreg.R")
        command = ["Rscript", str(script), str(data), str(result), prior, *numbers]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            _require_the_package()
            raise InputError(f"bayesreg failed. R said:\n{done.stderr.strip()}")
        x, traces = np.split(np.fromfile(result), [A.shape[1]])
    return x, np.log(traces.reshape(2, -1)), done.stdout.split()[-1]


def fit_bayesreg_horseshoe(training: Training) -> Fit:
    """Fit the horseshoe with R's bayesreg."""
    return _fit_bayesreg(training, "horseshoe")


def fit_bayesreg_lasso(training: Training) -> Fit:
    """Fit the Bayesian lasso with R's bayesreg."""
    return _fit_bayesreg(training, "lasso")
