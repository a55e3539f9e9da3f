"""From a drug's held-out predictions to one correlation, its limits and p, and a verdict.

docs/method.md gives the reasons, and docs/accuracy.md how well they hold.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from math import ceil
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import linalg, special

from drugscreen.cohort.stored import missing_limits
from drugscreen.core.relations import Relations
from drugscreen.core.statistics import fisher_z, grouped, q_values
from drugscreen.models.ensemble.regressions import Predictors
from drugscreen.models.kernel_ridge import spread_of
from drugscreen.models.registry import METHODS, Method
from drugscreen.models.stored import Verdict
from drugscreen.models.training import scaled

# Each line is tested on by a model that the others trained, and trains theirs. So the two products
# of a pair of lines move together, which at worst doubles the variance of independent pairs.
VARIANCE_INFLATION = 2
FEWEST_LINES = 6  # for a score
_PERMUTATIONS = 1000
_ROUNDING = 1e-9  # of a response's spread; a smaller deviation is none

_PERMUTATIONS_FOR_A_MEAN = 100
_ONE_SIDED_5_PERCENT = float(special.ndtri(0.95))

COLUMNS = ["r", "r_lower", "r_upper", "p", "q", "verdict", "lines_needed", "tissue_r"]
FURTHER_COLUMNS = ["independent_lines", "batch_r", "r_beyond_tissue", "r_beyond_other_drugs"]
USEFUL_R = 0.3  # `no signal` rules out this much
# Selecting genes by the response widens the null beyond the stand-in's, by about a tenth.
_WIDER_WITH_SELECTION = 1.1
_DETECTION = float(special.ndtri(0.975) + special.ndtri(0.8))  # standard errors, for 80% power
_LEAST_GROWTH = 1.5  # a screen that could not tell needs at least this many times its lines


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A drug's measured lines and their folds. Only those that are `tested` have been predicted.

    With `relations`, every score is of the units' means, and within batches.
    """

    y: np.ndarray
    folds: np.ndarray
    tested: np.ndarray
    _permuted: dict[int, Any] = field(default_factory=dict, repr=False)  # by seed
    relations: Relations | None = None
    n_permutations: int = _PERMUTATIONS

    @cached_property
    def of_all(self) -> Relations:
        """The relations among all the lines."""
        return self.relations or Relations.none(len(self.y))

    @cached_property
    def of_tested(self) -> Relations:
        """The relations among the tested lines."""
        return self.of_all.of(self.tested)

    def r(self, predicted: np.ndarray) -> float:
        """Return Pearson's r of the tested lines' predictions, about each fold's training mean.

        A fold whose test lines go against the rest is also predicted most boldly, so plain pooling
        is biased low. Giving each fold's predictions one size removes that. It costs accuracy
        where r is high, and there the plain r has no bias, so that takes over with its square.
        """
        deviations = self.unit_deviations(predicted)
        folds = self.folds[self.tested][self.of_tested.first_lines]
        _, fold = np.unique(folds, return_inverse=True)
        sizes = np.sqrt(np.bincount(fold, deviations**2) / np.bincount(fold))
        evened = _cosine(deviations / np.where(sizes > 0, sizes, 1)[fold], self._observed)
        plain = self.plain_r(predicted)
        return float(evened + (plain - evened) * max(plain, 0) ** 2)

    def plain_r(self, predicted: np.ndarray) -> float:
        """Return Pearson's r about each fold's training mean, with no correction for its bias."""
        return float(_correlation(self.unit_deviations(predicted), self._observed))

    def deviations(self, values: np.ndarray) -> np.ndarray:
        """Subtract from each tested line's value the mean response of its training lines."""
        return self._rounded(values - self._training_means(self.y[:, None])[self.tested, 0])

    def unit_deviations(self, predicted: np.ndarray) -> np.ndarray:
        """Return the `deviations` of predictions, with one value for each tested unit."""
        return self._rounded(self.of_tested.independent(self.deviations(predicted)))

    def smoothed(self, weights: np.ndarray) -> np.ndarray:
        """Predict the tested lines by these weights on their training lines' deviations."""
        Y = self.y[:, None]
        return (self._training_means(Y)[self.tested] + self._smoothed(weights, Y))[:, 0]

    def null(self, weights: np.ndarray, seed: int, classes: np.ndarray | None = None) -> "Null":
        """Return how `plain_r` varies under permuted responses, for a model of these weights.

        If it knows only the lines' `classes`, the lines of one class and fold are predicted once.
        """
        Y, observed = self.permuted(seed)
        z = fisher_z(_correlation(self.stand_in(weights, Y, classes), observed))
        spread = float(z.std())
        skewness = float(np.mean((z - z.mean()) ** 3)) / (spread or 1) ** 3
        return Null(float(z.mean()), spread, skewness)

    def permuted(self, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Return permuted responses as lines × permutations, and the tested units' deviations."""
        if seed not in self._permuted:
            Y = self._permutations(seed)
            self._permuted[seed] = Y, self._unit_responses(Y)
        return self._permuted[seed]

    def _permutations(self, seed: int) -> np.ndarray:
        """Units move whole, within their batch."""
        relations, rng, count = self.of_all, np.random.default_rng(seed), self.n_permutations
        y = relations.independent(self.y)
        y = (y - y.mean()) / (y.std() or 1)
        permuted = np.empty((len(y), count), np.float32)
        for members in relations.in_batch[:, relations.first_lines]:
            permuted[members] = rng.permuted(np.tile(y[members], (count, 1)), axis=1).T
        return permuted[relations.unit]

    def stand_in(
        self, weights: np.ndarray, Y: np.ndarray, classes: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the `unit_deviations` that a model of these weights gives for each column of Y."""
        smoothed = self._smoothed(weights.astype(np.float32, copy=False), Y, classes)
        return self.of_tested.independent(smoothed)

    @cached_property
    def _observed(self) -> np.ndarray:
        return self._rounded(self._unit_responses(self.y[:, None])[:, 0])

    def _rounded(self, deviations: np.ndarray) -> np.ndarray:
        return np.where(np.abs(deviations) > _ROUNDING * np.ptp(self.y), deviations, 0)

    def _unit_responses(self, Y: np.ndarray) -> np.ndarray:
        """Return the tested units' responses, about the training mean of each line's batch."""
        deviations = Y.copy()
        for members in self.of_all.in_batch:
            means = self._training_means(Y, members)
            np.subtract(deviations, means, out=deviations, where=members[:, None])
        return self.of_tested.independent(deviations[self.tested])

    def _smoothed(
        self, weights: np.ndarray, Y: np.ndarray, classes: np.ndarray | None = None
    ) -> np.ndarray:
        lines, copies = np.flatnonzero(self.tested), None
        if classes is not None:
            copies, first = grouped(self.folds[lines], pd.factorize(classes[lines])[0])
            lines = lines[first]
        weights = weights[lines] * (self.folds[lines, None] != self.folds)
        smoothed = weights @ Y
        for members in self.of_all.in_batch:
            total = weights @ members.astype(weights.dtype)
            smoothed -= total[:, None] * self._training_means(Y, members)[lines]
        return smoothed if copies is None else smoothed[copies]

    def _training_means(self, Y: np.ndarray, among: np.ndarray | bool = True) -> np.ndarray:
        """Return the mean of each line's training lines: of those `among`, if it has any."""
        names, fold = np.unique(self.folds, return_inverse=True)
        trains = names[:, None] != self.folds
        has_any = (trains & among).any(axis=1, keepdims=True)
        trains = np.where(has_any, trains & among, trains).astype(Y.dtype)
        return (trains @ Y / np.maximum(trains.sum(axis=1), 1)[:, None])[fold]


@dataclass(frozen=True)
class Null:
    """The null distribution of r, as the moments of Fisher's z over permutations."""

    mean: float
    spread: float
    skewness: float

    def p(self, r: float) -> float:
        """Return the one-sided p of r, from the gamma distribution that has these moments.

        So it can be smaller than any permutation shows. A negative skew is taken as none, as it
        would give the upper tail an end.
        """
        if not self.spread:
            return 1.0
        score = (float(fisher_z(r)) - self.mean) / self.spread
        if self.skewness < 0.01:
            return float(special.ndtr(-score))
        shape = 4 / self.skewness**2
        return float(special.gammaincc(shape, max(shape + score * np.sqrt(shape), 0)))


def kernel_weights(expression: np.ndarray, kinds: np.ndarray, max_missing: float) -> np.ndarray:
    """Return lines × lines weights of a kernel ridge, which stands in for refitting a method."""
    lines = np.arange(len(expression))
    genes = scaled(expression, lines, missing_limits(kinds, max_missing), np.float32)
    spectrum = Predictors.of(genes.Z, genes.scale, kinds[genes.genes]).spectrum
    shrinkage = spectrum.values / (spectrum.values + spread_of(spectrum.kernel))
    return (spectrum.vectors * shrinkage) @ spectrum.vectors.T


def _tissue_weights(tissues: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """Return lines × lines weights that average the training lines of the same tissue."""
    _, numbers = np.unique(tissues, return_inverse=True)  # which compare faster than names
    same = (numbers[:, None] == numbers) & (tissues != "") & (folds[:, None] != folds)
    return same / np.maximum(same.sum(axis=1), 1)[:, None]


def standard_error(lines: int) -> float:
    """Return the standard error of Fisher's z, for a cross-validated r on this many lines."""
    return float(np.sqrt(VARIANCE_INFLATION / (lines - 3)))


def limits(r: float, lines: int, level: float) -> tuple[float, float]:
    """Return the confidence limits of a cross-validated r on this many lines."""
    margin = special.ndtri((1 + level) / 2) * standard_error(lines)
    return float(np.tanh(fisher_z(r) - margin)), float(np.tanh(fisher_z(r) + margin))


def _cosine(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the cosine of each pair of columns, or 0 if either is all zero."""
    products = partial(np.einsum, "i...,i...->...")  # which makes no copy
    norms = np.sqrt(products(a, a)) * np.sqrt(products(b, b))
    return products(a, b) / np.where(norms > 0, norms, 1)


def _correlation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _cosine(a - a.mean(axis=0), b - b.mean(axis=0))


@dataclass(frozen=True)
class PartialScore:
    """A partial correlation of predictions with responses. It is NaN if few lines are left."""

    r: float = np.nan
    is_significant: bool = False


@dataclass(frozen=True)
class PartialScorer:
    """A drug's held-out lines, with what a model predicts for them when responses are permuted.

    A line is missing from the mean of its own tissue that its model learnt, and its neighbours'
    models have it. So even noise has a partial r below 0, and the permutations show how far.
    """

    held_out: HeldOut
    predicted: np.ndarray  # tested units × permutations
    observed: np.ndarray

    @classmethod
    def of(cls, held_out: HeldOut, weights: np.ndarray, seed: int) -> Self:
        """Permute the responses through a model of these weights, which are `kernel_weights`."""
        Y = held_out.permuted(seed)[0][:, :_PERMUTATIONS_FOR_A_MEAN]
        observed = held_out.of_tested.independent(Y[held_out.tested])
        return cls(held_out, held_out.stand_in(weights, Y), observed)

    def beyond(self, known: np.ndarray, predictions: Sequence[np.ndarray]) -> list[PartialScore]:
        """Score each of these predictions of the tested lines, given the batches and `known`.

        `known` has a row for each tested unit.
        """
        held_out, relations = self.held_out, self.held_out.of_tested
        known = np.c_[known, relations.batch_shares()]
        basis = linalg.orth(known.astype(float), rcond=_ROUNDING)
        if (lines := len(basis) - basis.shape[1] + 1) < FEWEST_LINES:
            return [PartialScore()] * len(predictions)

        def left(values: np.ndarray) -> np.ndarray:
            residuals = values - basis @ (basis.T @ values)
            is_rounding = np.ptp(residuals, axis=0) <= _ROUNDING * np.abs(values).max(axis=0)
            return residuals * ~is_rounding

        by_chance = fisher_z(_cosine(left(self.predicted), left(self.observed))).mean()
        predicted = np.transpose(list(map(held_out.unit_deviations, predictions)))
        observed = relations.independent(held_out.y[held_out.tested])[:, None]
        scores = []
        for r in _cosine(left(predicted), left(observed)):
            # The bias comes from the noise, so it fades as the model explains more.
            bias = by_chance * (1 - max(r, 0) ** 2) if r else 0
            is_significant = fisher_z(r) > _ONE_SIDED_5_PERCENT * standard_error(lines)
            scores.append(PartialScore(float(np.tanh(fisher_z(r) - bias)), bool(is_significant)))
        return scores


def score_drug(
    held_out: HeldOut,
    predictions: Mapping[str, np.ndarray],
    tissues: np.ndarray,
    weights: np.ndarray,
    level: float,
    seed: int,
    verdict_only: bool = False,
    methods: Mapping[str, Method] = METHODS,
    other_drugs: Mapping[str, np.ndarray] | None = None,
) -> list[dict[str, Any]]:
    """Return a row of scores for each method's predictions. `weights` are `kernel_weights`.

    With `verdict_only`, the r beyond the tissue is left out unless the verdict depends on it.
    `other_drugs` has each method's mean prediction for the other drugs, in the same lines.
    """
    lines = held_out.of_tested.n_independent
    counts = {"tested": lines, "independent_lines": held_out.of_tested.n_units}
    if lines < FEWEST_LINES or not np.ptp(held_out.y[held_out.tested]):
        return [{"method": method, **counts} for method in predictions]
    by_tissue = _tissue_weights(tissues, held_out.folds)
    tissues_differ = by_tissue.any() and any(
        len(set(tissues[members].tolist())) > 1 for members in held_out.of_all.in_batch
    )
    baselines = {
        "tissue_r": held_out.r(held_out.smoothed(by_tissue)) if tissues_differ else np.nan,
        "batch_r": _batch_r(held_out),
    }
    of_units = tissues[held_out.tested][held_out.of_tested.first_lines]
    in_tissue = of_units[:, None] == np.unique(of_units)
    null, rows = held_out.null(weights, seed), []
    scorer = cache(lambda: PartialScorer.of(held_out, weights, seed))
    beyond_tissue = cache(lambda: scorer().beyond(in_tissue, list(predictions.values())))
    for k, (method, predicted) in enumerate(predictions.items()):
        r, method_null = held_out.r(predicted), null
        if methods[method].uses_tissues:
            method_null = held_out.null(by_tissue, seed, tissues)
        elif methods[method].selects_genes:
            method_null = replace(null, spread=_WIDER_WITH_SELECTION * null.spread)
        lower, upper = limits(r, lines, level)
        is_needed = not verdict_only or baselines["tissue_r"] >= r
        beyond = beyond_tissue()[k] if is_needed else PartialScore()
        has_more = tissues_differ and not methods[method].uses_tissues
        row = {
            "method": method,
            "r": r,
            "r_lower": lower,
            "r_upper": upper,
            "p": method_null.p(held_out.plain_r(predicted)) if r else 1.0,
            "r_beyond_tissue": beyond.r if has_more else np.nan,
            "beyond_tissue": beyond.is_significant,
        }
        if other_drugs:
            general = held_out.of_tested.independent(other_drugs[method])
            row["r_beyond_other_drugs"] = scorer().beyond(general, [predicted])[0].r
        rows.append(row | counts | baselines)
    return rows


def _batch_r(held_out: HeldOut) -> float:
    """Return the r from knowing only each line's batch, or NaN if there is just one."""
    relations = held_out.of_all
    if not relations.has_batches:
        return np.nan
    as_one_batch = replace(relations, batches=np.full(len(held_out.y), ""))
    across = HeldOut(held_out.y, held_out.folds, held_out.tested, relations=as_one_batch)
    numbers = relations.in_batch.argmax(axis=0).astype(str)
    return across.r(across.smoothed(_tissue_weights(numbers, held_out.folds)))


def judge(scores: pd.DataFrame, false_discovery_rate: float) -> pd.DataFrame:
    """Add `q` over each method's drugs, `verdict` and `lines_needed` to rows of `score_drug`."""
    columns = [*COLUMNS, *FURTHER_COLUMNS, "beyond_tissue"]
    scores = scores.reindex(columns=scores.columns.union(columns, sort=False))
    scores["q"] = scores.groupby("method").p.transform(q_values)
    scores["verdict"] = [_verdict(row, false_discovery_rate) for row in scores.itertuples()]
    needed = [
        lines_needed(row.r, row.tested) if row.verdict == Verdict.TOO_FEW_LINES else None
        for row in scores.itertuples()
    ]
    scores["lines_needed"] = pd.array(needed, "Int64")
    return scores.drop(columns=["tested", "beyond_tissue"])


def _verdict(score: Any, false_discovery_rate: float) -> Verdict:
    if score.q < false_discovery_rate and score.r > 0:
        tissue_suffices = score.tissue_r >= score.r and not score.beyond_tissue
        if tissue_suffices or (score.method in METHODS and METHODS[score.method].uses_tissues):
            return Verdict.TISSUE
        return Verdict.PREDICTABLE
    # A negative r is chance, and rules out no more than an r of 0 does.
    ruled_out = fisher_z(score.r_upper) - min(fisher_z(score.r), 0) < fisher_z(USEFUL_R)
    return Verdict.NO_SIGNAL if ruled_out else Verdict.TOO_FEW_LINES


def lines_needed(r: float, lines: int) -> int:
    """Return the lines that would show this r, or else a useful one, rounded up to tens.

    The r is taken a standard error lower, as the best of many drugs looks better than it is.
    """
    z = float(fisher_z(USEFUL_R))
    if not np.isnan(r):
        z = max(z, float(fisher_z(r)) - standard_error(lines))
    needed = 3 + VARIANCE_INFLATION * (_DETECTION / z) ** 2
    return 10 * ceil(max(needed, _LEAST_GROWTH * lines) / 10)
