"""How far a regressor's predictions and coefficients may be off, whatever its hyperparameters."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from saddlenet.checks import Array
from saddlenet.estimators.design import Design
from saddlenet.evidence.fitting import EvidenceFit
from saddlenet.problem import Problem
from saddlenet.shifted import Shifted

RIGID = 1e30  # the stiffness of a coefficient that is held at zero
_LEAST_SHARE = 1e-12  # of a residual; a covariate may fit a row exactly


class Leverage:
    """How a fit responds to noise, with each coefficient's prior taken as locally normal.

    `stiffness` is that prior's precision over 2τ, which is λ for ridge regression.
    """

    def __init__(self, design: Design, stiffness: Array) -> None:
        self.design, zeros = design, np.zeros_like(stiffness)
        self._precision = Shifted(Problem.from_factor(design.B, stiffness, zeros), zeros)

    @classmethod
    def of_evidence(cls, design: Design, found: EvidenceFit) -> Self:
        """Return the leverage under the normal priors that the evidence ended with."""
        variance = found.site_variance
        stiffness = np.full(len(variance), RIGID)
        stiffness[variance > 0] = 1 / (2 * found.tau * variance[variance > 0])
        return cls(design, stiffness)

    def at(self, X: Array) -> Array:
        """Return the variance of each new row's predicted mean, for a noise variance of 1."""
        design = self.design
        rows = (X - design.center) / design.scale
        covariates = rows[:, design.covariates]
        of_covariates = np.sum((covariates @ design.covariate_variance) * covariates, axis=1)
        of_the_rest = self._of_combinations(rows - covariates @ design.slopes)
        return design.has_intercept / design.n + of_covariates + of_the_rest

    def of_covariates(self) -> Array:
        """Return the variance of each covariate's coefficient, for a noise variance of 1."""
        return np.diag(self.design.covariate_variance) + self._of_combinations(self.design.slopes)

    def _of_combinations(self, rows: Array) -> Array:
        return self._precision.variance(rows * self.design.is_penalised) / (2 * self.design.n)

    def residual_shares(self) -> Array:
        """Return each training residual over what it would be if that one sample were left out."""
        design = self.design
        of_rows = self._precision.residual_shares() - design.fixed_leverage
        copies = np.maximum(design.weights, 1)
        return np.maximum((copies - 1 + of_rows) / copies, _LEAST_SHARE)

    def noise_from_residuals(self, x: Array) -> float:
        """Return the noise variance that the leave-one-out errors of these coefficients show."""
        residuals = self.design.y - self.design.B @ x
        return float(2 * np.sum(residuals**2 / self.residual_shares())) * self.design.y_scale**2

    def noise_from_error(self, mean_squared_error: float) -> float:
        """Return the noise variance that goes with this error on held-out samples."""
        return mean_squared_error * np.average(self.residual_shares(), weights=self.design.weights)


@dataclass(frozen=True)
class Effects:
    """The coefficients under the evidence's prior, on the data's scale.

    `sd` is the posterior's. `estimate` and `standard_error` leave out a coefficient's own prior,
    which would pull a large effect out of its interval.
    """

    sd: Array
    estimate: Array
    standard_error: Array
    freedom: float
    converged: bool

    @classmethod
    def of(cls, design: Design, found: EvidenceFit | None = None) -> Self:
        """Return the effects by this fit of the evidence, or else by one that holds nothing."""
        found = found or design.evidence().fit(design.weighted_y)
        unit = design.y_scale / design.scale
        sd, estimate, error = found.sd * unit, found.estimate * unit, found.standard_error * unit
        if (covariates := design.covariates).size:
            variance = Leverage.of_evidence(design, found).of_covariates() * design.n / found.tau
            sd[covariates] = error[covariates] = np.sqrt(variance) * unit[covariates]
            estimate[covariates] = design.restore(found.mean)[0][covariates]
        return cls(sd, estimate, error, design.n - design.removed, found.converged)
