"""What the methods that sample share."""

import warnings

from drugscreen.learn.models import Fit
from drugscreen.learn.training import Training
from saddlenet.checks import UnconvergedWarning
from saddlenet.convergence import warn_unconverged
from saddlenet.sampling.shrinkage import MAX_RHAT, sample_shrinkage


def fit_sampled(training: Training, prior: str) -> Fit:
    """Fit the top genes with saddlenet's sampler, under the prior `horseshoe` or `lasso`."""
    design, keys = training.design(), (f"{prior}_sweeps", f"{prior}_burn_in")
    n_sweeps, burn_in = (training.settings[key] for key in keys)
    with warnings.catch_warnings(action="ignore", category=UnconvergedWarning):
        found = sample_shrinkage(
            design.data.A, design.data.y, prior, n_sweeps, burn_in, training.seed
        )
    warn_unless_mixed(found.rhat, *keys)
    return design.fit(found.coef, rhat=found.rhat, ess=found.ess)


def warn_unless_mixed(rhat: float, *keys: str) -> None:
    """Warn if R-hat is too high, and name the config keys that lengthen the chains."""
    if not rhat <= MAX_RHAT:
        warn_unconverged(
            f"The sampler did not converge: split R-hat is {rhat:.3f}, above {MAX_RHAT}. "
            f"Raise {' and '.join(keys)}."
        )
