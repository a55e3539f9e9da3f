"""The priors on the local scales λ_j and the global scale τ, with their conditional draws."""

from abc import ABC, abstractmethod

import numpy as np

from saddlenet.checks import Array


class Prior(ABC):
    """A prior's global scale τ. The kernel `draw_chains` draws λ. Default lengths are per chain."""

    n_sweeps: int
    burn_in: int

    def __init__(self, shape: tuple[int, ...], rng: np.random.Generator) -> None:
        self.rng, self.p = rng, shape[0]

    @staticmethod
    @abstractmethod
    def first_tau2(n: float, p: int) -> float:
        """Return the τ² around which the chains start."""

    @abstractmethod
    def draw_tau2(self, tau2: Array, penalty: Array) -> Array:
        """Draw the next τ², given Σ β² / σ²λ²."""


class Horseshoe(Prior):
    """λ_j and τ are half-Cauchy, each drawn through an inverse-gamma auxiliary variable."""

    n_sweeps, burn_in = 1200, 300

    @staticmethod
    def first_tau2(n: float, p: int) -> float:
        return n / p**1.5

    def draw_tau2(self, tau2: Array, penalty: Array) -> Array:
        inverse_xi = self.rng.exponential(size=tau2.size) * tau2 / (1 + tau2)
        return (2 * inverse_xi + penalty) / self.rng.chisquare(self.p + 1, tau2.size)


class Lasso(Prior):
    """λ_j² is exponential with mean 1, and τ² is inverse-gamma(1, 1)."""

    n_sweeps, burn_in = 300, 100

    @staticmethod
    def first_tau2(n: float, p: int) -> float:
        return n / p

    def draw_tau2(self, tau2: Array, penalty: Array) -> Array:
        return (2 + penalty) / self.rng.chisquare(self.p + 2, tau2.size)


PRIORS: dict[str, type[Prior]] = {"horseshoe": Horseshoe, "lasso": Lasso}
