"""The stationary phase approximation for two classes. docs/method.md derives it.

H(x, b) = f(Ax + b) + λ‖x‖² + 2μ‖x‖₁, where f is the mean log loss, and τ = n is the Bernoulli
likelihood itself. The saddle point solves −½∇f − λx = u(x), with b at the minimum of f.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, logit, ndtr

from saddlenet.checks import Array, finite_array, positive, positives
from saddlenet.convergence import warn_unconverged
from saddlenet.descent import descend
from saddlenet.kernels import LANES
from saddlenet.newton import Shifted
from saddlenet.problem import Problem, residual_norms, saddle_d, saddle_potential

TEMPERINGS = 4.0 ** np.arange(5)  # the usual grid of τ, over n
_SHARED_STEPS, _OWN_STEPS = 25, 100


@dataclass(frozen=True)
class LogisticSolutions:
    """Solved logistic models. `error` bounds the ℓ2 distance of `x` from the exact saddle point."""

    x: Array
    intercept: Array
    error: Array
    converged: NDArray[np.bool_]


@dataclass(frozen=True)
class Curvature:
    """The linear problem that matches H to second order at a point, with b integrated out."""

    problem: Problem
    center: Array  # the row of A at which the log odds do not depend on the error in x
    intercept: float  # ∂²f/∂b²

    def variance(self, precision: Shifted, tau: float, A: Array) -> Array:
        """Return the log odds' variance at these rows. `precision` is C plus the prior's part."""
        return (precision.variance(A - self.center) / 2 + 1 / self.intercept) / tau


class Logistic:
    """A logistic problem.

    A is used as given, y is 0 or 1, and `weights` are the rows' frequencies.
    """

    def __init__(
        self, A: ArrayLike, y: ArrayLike, lam: float = 0.1, weights: ArrayLike | None = None
    ) -> None:
        self.A, self.lam = finite_array("A", A, (None, None)), positive("lam", lam)
        self.y = finite_array("y", y, (len(self.A),))
        counts = (
            np.ones_like(self.y)
            if weights is None
            else finite_array("weights", weights, self.y.shape)
        )
        if set(self.y[counts > 0]) != {0, 1}:
            raise ValueError("y must hold both classes, as 0 and 1, and nothing else")
        self.n, self.shares = float(counts.sum()), counts / counts.sum()
        self.rate = float(self.shares @ self.y)

    @property
    def mu_max(self) -> float:
        """The smallest μ at which every maximum-likelihood coefficient is zero."""
        return float(np.abs((self.shares * (self.y - self.rate)) @ self.A).max() / 2)

    def curvature(self, x: Array, intercept: float) -> Curvature:
        """Return the linear problem that matches this one to second order at x."""
        z = self.A @ x + intercept
        found = self._curvature(expit(z) * expit(-z))
        found.problem.w = found.problem.times(x) + self._pull(x, z)
        return found

    def variance(self, x: Array, intercept: float, mu: float, tau: float, A: Array) -> Array:
        """Return the log odds' variance at these rows, from the Hessian at the saddle point."""
        if np.isinf(tau):
            return np.zeros(len(A))
        local = self.curvature(x, intercept)
        return local.variance(Shifted(local.problem, saddle_d(x, mu, tau)), tau, A)

    def solve_grid(self, mus: ArrayLike, taus: ArrayLike, tol: float = 1e-4) -> LogisticSolutions:
        """Solve for every pair, as (μ, τ, …). The ℓ2 error is certified to be under `tol`."""
        axes, tol = (
            (positives("mus", mus), positives("taus", taus, infinity=True)),
            positive("tol", tol),
        )
        mu, tau = (values.ravel() for values in np.meshgrid(*axes, indexing="ij"))
        x, b, error = np.zeros((len(mu), self.A.shape[1])), *np.empty((2, len(mu)))
        order, start = np.lexsort((-tau, -mu)), x[0].copy()
        for batch in np.array_split(order, -(-len(mu) // LANES)):
            x[batch] = start
            # Neighbours share a Hessian, and so a pass over the data; stragglers get their own.
            self._newton(batch, x, b, error, mu, tau, tol, _SHARED_STEPS)
            for m in batch[error[batch] > tol]:
                self._newton(m[None], x, b, error, mu, tau, tol, _OWN_STEPS)
            start = x[batch[-1]]
        if (error > tol).any():
            warn_unconverged(
                f"{np.sum(error > tol)} of {len(mu)} logistic models did not converge: the error "
                f"may be {error.max():.2g}, against a tolerance of {tol:.2g}. Raise lam or tol, "
                "or standardise A."
            )
        shape = len(axes[0]), len(axes[1])
        x, b, error = (v.reshape(*shape, *v.shape[1:]) for v in (x, b, error))
        return LogisticSolutions(x, b, error, error <= tol)

    def predict_grid(
        self, mus: Array, taus: Array, A: Array, tol: float = 1e-4
    ) -> tuple[Array, Array]:
        """Return the mean and variance of the log odds at these rows, as (μ, τ, row)."""
        solved = self.solve_grid(mus, taus, tol)
        mean = solved.x @ A.T + solved.intercept[..., None]
        variance = np.empty_like(mean)
        for i, k in product(range(len(mus)), range(len(taus))):
            variance[i, k] = self.variance(
                solved.x[i, k], solved.intercept[i, k], mus[i], taus[k], A
            )
        return mean, variance

    def left_out_grid(self, mus: Array, taus: Array, tol: float = 1e-4) -> tuple[Array, Array]:
        """Return what `predict_grid` would give each training row if that row were left out.

        It takes one Newton step from the fit of all rows (Rad and Maleki 2020). τ must be finite.
        """
        mean, variance = self.predict_grid(mus, taus, self.A, tol)
        influence = np.minimum(self.shares, 1 / self.n) * variance * np.asarray(taus)[:, None]
        probability = expit(mean)
        kept = 1 - influence * probability * (1 - probability)
        return mean + influence * (probability - self.y) / kept, variance / kept

    def _newton(
        self,
        models: NDArray[np.intp],
        x: Array,
        b: Array,
        error: Array,
        mu: Array,
        tau: Array,
        tol: float,
        steps: int,
    ) -> None:
        """Take proximal Newton steps for these models, in place."""
        for step in range(steps + 1):
            b[models] = self._intercepts(linear := x[models] @ self.A.T)
            z = linear + b[models, None]
            pull = self._pull(x[models], z)
            # With b at its minimum, the curvature in x is still at least λ.
            error[models] = residual_norms(x[models], pull, mu[models], tau[models]) / self.lam
            if step == steps or not (left := error[models] > tol).any():
                return
            models, z, pull = models[left], z[left], pull[left]
            local = self._curvature((expit(z) * expit(-z)).mean(axis=0)).problem
            ws = local.times(x[models]) + pull
            allowed = error[models].min() / 20 * (self.lam / local.floor)  # of the residual
            move = (
                descend(local, mu[models], tau[models], allowed, 200, ws, x[models]).x - x[models]
            )
            rate = move @ self.A.T
            before = self._objective(x[models], z - b[models, None], mu[models], tau[models])
            for _ in range(30):
                after = self._objective(
                    x[models] + move, z - b[models, None] + rate, mu[models], tau[models]
                )
                if not (worse := after > before * (1 + 1e-13)).any():
                    break
                move[worse], rate[worse] = move[worse] / 2, rate[worse] / 2
            x[models] += move

    def _pull(self, x: Array, z: Array) -> Array:
        """−½∇f − λx, which is w − Cx in the linear model."""
        return (self.shares * (self.y - expit(z))) @ self.A / 2 - self.lam * x

    def _curvature(self, variances: Array) -> Curvature:
        weights = self.shares * np.maximum(variances, 1e-12)
        center = weights @ self.A / weights.sum()
        B = (self.A - center) * np.sqrt(weights / 2)[:, None]
        return Curvature(Problem.from_factor(B, self.lam, 0 * center), center, float(weights.sum()))

    def _intercepts(self, linear: Array) -> Array:
        """Return each model's best intercept, by Newton's method within a bracket."""
        low, high = logit(self.rate) - linear.max(axis=1), logit(self.rate) - linear.min(axis=1)
        b = logit(self.rate) - linear @ self.shares
        for _ in range(200):
            p = expit(linear + b[:, None])
            if np.abs(excess := p @ self.shares - self.rate).max() < 1e-14:
                break
            low, high = np.where(excess < 0, b, low), np.where(excess > 0, b, high)
            guess = b - excess / np.maximum(p * (1 - p) @ self.shares, 1e-300)
            b = np.where((low <= guess) & (guess <= high), guess, (low + high) / 2)
        return b

    def _objective(self, x: Array, linear: Array, mus: Array, taus: Array) -> Array:
        """The convex function whose minimum is the saddle point."""
        z = linear + self._intercepts(linear)[:, None]
        loss = log_loss(self.y, z) @ self.shares
        return loss + self.lam * (x * x).sum(axis=1) + 2 * saddle_potential(x, mus, taus)


def log_loss(y: Array, odds: Array) -> Array:
    """Return each sample's log loss, for classes 0 and 1 and these log odds of class 1."""
    return np.logaddexp(0, (1 - 2 * y) * odds)


def log_odds(mean: Array, variance: Array) -> Array:
    """Return the log odds of E[expit(z)], for a normal z with this mean and variance."""
    m, sd = -np.abs(mean)[..., None], np.sqrt(variance)[..., None]
    # The trapezoid rule is exact to rounding over whichever of two noises is the narrower.
    t = np.linspace(-40, 40, 161)
    over_normal = expit(m + sd * t) @ (np.exp(-t * t / 2) / np.sqrt(8 * np.pi))
    over_logistic = ndtr((m - t) / np.maximum(sd, 1)) @ (expit(t) * expit(-t) / 2)
    lesser = np.where(sd[..., 0] < 1, over_normal, over_logistic)
    moderated = -np.sign(mean) * logit(np.clip(lesser, 1e-300, 0.5))
    return np.where(variance > 0, moderated, mean)
