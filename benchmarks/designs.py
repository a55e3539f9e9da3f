"""Simulated regressions whose true coefficients are known."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from benchmarks.draws import Screen

NEIGHBOURS_R = 0.5
TEST_SAMPLES = 400


@dataclass(frozen=True)
class Draw:
    X: np.ndarray
    y: np.ndarray
    X_test: np.ndarray
    y_test: np.ndarray
    coef: np.ndarray


@dataclass(frozen=True)
class Design:
    n: int
    p: int
    effects: int
    r2: float
    has_real_genes: bool = False

    def __str__(self) -> str:
        predictors = f"{self.p:,} real genes" if self.has_real_genes else f"{self.p:,}"
        return f"{self.n} × {predictors}, {self.effects}, {self.r2:g}"

    def draw(self, seed: int) -> Draw:
        rng = np.random.default_rng([seed, self.n, self.p, self.effects])
        X = self._predictors(self.n + TEST_SAMPLES, rng)
        coef = np.zeros(self.p)
        coef[rng.choice(self.p, self.effects, replace=False)] = rng.normal(size=self.effects)
        if self.effects:
            coef *= np.sqrt(self.r2) / (X @ coef).std()
        y = X @ coef + np.sqrt(1 - self.r2) * rng.normal(size=len(X))
        return Draw(X[: self.n], y[: self.n], X[self.n :], y[self.n :], coef)

    def _predictors(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        if self.has_real_genes:
            X = _expression()
            X = rng.permutation(X)[:rows, rng.choice(X.shape[1], self.p, replace=False)]
            return (X - X.mean(axis=0)) / X.std(axis=0)
        X = rng.normal(size=(rows, self.p))
        for j in range(1, self.p):
            X[:, j] = NEIGHBOURS_R * X[:, j - 1] + np.sqrt(1 - NEIGHBOURS_R**2) * X[:, j]
        return X


@cache
def _expression() -> np.ndarray:
    return Screen.read("GDSC2").X.astype(float)


DESIGNS = [
    Design(500, 20, 5, 0.9),
    Design(200, 50, 10, 0.6),
    Design(100, 500, 10, 0.7),
    Design(200, 1000, 10, 0.7),
    Design(200, 400, 400, 0.6),
    Design(100, 50, 5, 0.05),
    Design(100, 500, 0, 0),
    Design(300, 1000, 20, 0.5, has_real_genes=True),
    Design(45, 1000, 5, 0.5, has_real_genes=True),
    Design(20, 1000, 5, 0.5, has_real_genes=True),
]
