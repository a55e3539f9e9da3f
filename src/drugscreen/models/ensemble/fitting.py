"""Fitting the ensemble: its members, on our lines and again on a reference screen's."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special
from scipy.linalg import lapack

from drugscreen.cohort.stored import FeatureKind, Reference
from drugscreen.core.statistics import mid_ranks
from drugscreen.models.ensemble import constants
from drugscreen.models.ensemble.model import Basis, Ensemble, skew_corrected
from drugscreen.models.ensemble.regressions import Blend, Effects, Predictors
from drugscreen.models.folds import assign_folds
from drugscreen.models.model import Widths
from drugscreen.models.training import Panel, Scaled, Training, scaled, with_intervals
from saddlenet.convergence import warn_unconverged
from saddlenet.scaling import standardize_columns

# Each member is the sum of the models of these views of a response.
MEMBERS = {
    "plain": ("plain",),
    "normal scores": ("normal scores",),
    "other drugs": ("unique", "shared"),
    "correlated genes": ("weighted",),
}
_BATCH = 32  # columns that share their passes over the predictors

_FEWEST_LINES = 3  # for a regression

_PLAIN_BATCH = 64  # drugs that share their passes over the predictors

_LISTED_GENES = 50
_LEAST_FREEDOM = 0.5  # the share of the lines' degrees of freedom that is taken to be left


def precision(Y: np.ndarray, ridge: float) -> np.ndarray:
    """Return the inverse of the columns' correlation matrix, with `ridge` added to its diagonal."""
    return np.linalg.inv(Y.T @ Y / len(Y) + ridge * np.eye(Y.shape[1]))


def fill(Y: np.ndarray, ridge: float | None = None, rounds: int | None = None) -> np.ndarray:
    """Replace each NaN by its Gaussian expectation, given the rest of its row."""
    ridge = constants.FILL_RIDGE if ridge is None else ridge
    rounds = constants.FILL_ROUNDS if rounds is None else rounds
    gaps, filled = np.isnan(Y), np.nan_to_num(Y)
    for _ in range(rounds if gaps.any() else 0):
        inverse = precision(filled, ridge)
        pulls = np.nan_to_num(Y) @ inverse
        for i in np.flatnonzero(gaps.any(axis=1)):
            missing = np.flatnonzero(gaps[i])
            block = inverse[missing].take(missing, axis=1)
            _, solved, _ = lapack.dposv(block.T, pulls[i, missing], lower=True, overwrite_a=True)
            filled[i, missing] = -solved
    return filled


def unique_parts(Y: np.ndarray, ridge: float | None = None) -> np.ndarray:
    """Return what is left of each column once it is regressed on all the others."""
    inverse = precision(Y, constants.UNIQUE_RIDGE if ridge is None else ridge)
    return Y @ inverse / inverse.diagonal()


@dataclass(frozen=True)
class _Column:
    """All that one column needs of the passes over the predictors."""

    fits: dict[str, tuple[Blend, Effects]]  # sparse plus dense, by view
    products: np.ndarray  # of the predictors with the column
    dual_products: np.ndarray  # and with the sum of the members' duals


class Members:
    """The ensemble's four models of each column of `Y`, which has no missing values.

    Three are sparse plus dense, each of another view of a column. A drug's own genes are hard to
    see beside all that it shares with other drugs. So one member splits it into what is shared and
    what is left, and models each by itself. Any `groups` of rows are left out whole in tuning.
    """

    def __init__(
        self, predictors: Predictors, Y: np.ndarray, groups: np.ndarray | None = None
    ) -> None:
        self.predictors = predictors
        Y, self.mean, self.scale = standardize_columns(Y)
        unique, ranks = unique_parts(Y), np.apply_along_axis(mid_ranks, 0, Y)
        self._used = [view for views in MEMBERS.values() for view in views]
        views = {
            "plain": Y,
            "normal scores": special.ndtri(ranks / len(Y)),
            "unique": unique,
            "shared": Y - unique,
        }
        self._views = {name: views[name] for name in views if name in ("plain", *self._used)}
        self._penalties = {
            name: predictors.penalties(view, groups) for name, view in self._views.items()
        }
        self._last_batch: tuple[int | None, list[_Column]] = None, []

    def fit(self, column: int) -> tuple[Blend, np.ndarray, list[Effects]]:
        """Return the members' average, the plain member's candidate predictors, and all effects.

        The plain member's effects come first.
        """
        found, y = self._of_column(column), self._views["plain"][:, column]
        total = Blend(np.zeros(len(y)), self.mean[column])
        for view in self._used:
            if view == "weighted":
                total.add(self.predictors.weighted(y, found.products), self._share(column))
            else:
                total.add(found.fits[view][0], self._share(column))
        plain, _ = found.fits["plain"]
        return total, plain.sparse, [effects for _, effects in found.fits.values()]

    def slopes(self, column: int, average: Blend) -> np.ndarray:
        """Return how much a column's average, as `fit` gave it, rises with each predictor."""
        products = self._share(column) * self._of_column(column).dual_products
        return self.predictors.slopes(average, products)

    def _share(self, column: int) -> float:
        return self.scale[column] / len(MEMBERS)

    def _of_column(self, column: int) -> _Column:
        """Return a column's part of its batch.

        Batches are fixed, so no drug depends on which others are run.
        """
        batch, place = divmod(column, _BATCH)
        if self._last_batch[0] != batch:
            self._last_batch = batch, self._fit_batch(slice(batch * _BATCH, (batch + 1) * _BATCH))
        return self._last_batch[1][place]

    def _fit_batch(self, columns: slice) -> list[_Column]:
        responses = np.vstack([view[:, columns].T for view in self._views.values()])
        penalties = np.hstack([penalties[columns] for penalties in self._penalties.values()])
        all_fits = self.predictors.many_sparse_and_dense(responses, penalties)
        plain = self._views["plain"][:, columns].T
        count = len(plain)
        fits = [dict(zip(self._views, all_fits[k::count], strict=True)) for k in range(count)]
        dense = [view for view in self._used if view in self._views]
        duals = [np.sum([of_column[view][0].duals for view in dense], axis=0) for of_column in fits]
        products = self.predictors.products(np.vstack([plain, duals]))
        return list(map(_Column, fits, products[:count], products[count:]))


class Borrowing:
    """Models of our drugs that are trained on the reference's lines, and the weight of each.

    `Y` is our standardised responses, and `unborrowed` their held-out predictions from our lines.
    """

    def __init__(
        self,
        panel: Panel,
        reference: Reference,
        ours: Scaled,
        Y: np.ndarray,
        unborrowed: np.ndarray,
        max_missing: float,
    ) -> None:
        self.basis = reference_basis(reference, ours, max_missing)
        self.values = panel.expression[np.ix_(panel.lines, ours.genes)].astype(float)
        R = clipped_and_filled(standardize_columns(reference.responses)[0])
        # The lines that both screens have, as rows of the reference and as rows of ours.
        their_rows = np.flatnonzero(np.isin(reference.partner, panel.lines))
        our_rows = panel.lines.searchsorted(reference.partner[their_rows])

        # Our lines' responses to the reference's drugs: as expression predicts them, and as known.
        predictors = self.basis.predictors
        duals, residuals = predictors.spectrum.solve(R, float(np.median(predictors.penalties(R))))
        intercepts = (R - predictors.spectrum.kernel @ duals).mean(axis=0)
        _, kernel = self.basis.view(self.values)
        expected = kernel @ duals + intercepts
        expected[our_rows] = (R - residuals)[their_rows]
        known = expected.copy()
        known[our_rows] = R[their_rows]

        labels, self.held_out = np.empty((len(R), Y.shape[1])), np.empty(Y.shape)
        folds = assign_folds(panel.groups, constants.N_SHARE_FOLDS, seed=0)
        for j, y in enumerate(Y.T):
            labels[:, j] = _regression(known, y, R)
            misses = np.nan_to_num(y[our_rows] - labels[their_rows, j])
            labels[their_rows, j] += constants.MEASURED_SHARE * misses
            for fold in np.unique(folds):
                out = folds == fold
                self.held_out[out, j] = _regression(known[~out], y[~out], expected[out])
        self.members = Members(predictors, labels)
        self.shares = _shares(Y, unborrowed, self.held_out)


def _shares(Y: np.ndarray, unborrowed: np.ndarray, borrowed: np.ndarray) -> np.ndarray:
    """Return each drug's weight s for which unborrowed + s·(borrowed − unborrowed) fits Y best.

    Each is shrunk towards that of all drugs.
    """
    step, miss = np.nan_to_num(borrowed - unborrowed), np.nan_to_num(Y - unborrowed)
    products, squares = (step * miss).sum(axis=0), (step * step).sum(axis=0)
    products = products + constants.SHARE_SHRINKAGE * products.mean()
    squares = squares + constants.SHARE_SHRINKAGE * squares.mean()
    shares = products / np.maximum(squares, 1e-12)
    return np.clip(constants.SHARE_BOOST * shares, 0, constants.MAX_SHARE)


def clipped_and_filled(standardised: np.ndarray) -> np.ndarray:
    """Return a reference's standardised responses with outliers clipped, and with no gaps."""
    limit = constants.MAX_REFERENCE_Z
    return fill(np.clip(standardised, -limit, limit))


def reference_basis(reference: Reference, ours: Scaled, max_missing: float) -> Basis:
    """Standardise the reference's genes. On another platform, each screen has its own scale."""
    common = np.flatnonzero(np.isin(reference.genes, ours.genes))
    lines = np.arange(len(reference.partner))
    theirs = scaled(reference.expression[:, common], lines, max_missing, np.float32)
    columns = ours.genes.searchsorted(reference.genes[common[theirs.genes]])
    center, scale = theirs.center, theirs.scale
    if not reference.same_platform:
        center, scale = ours.center[columns], ours.scale[columns]
    kinds = np.full(len(columns), FeatureKind.EXPRESSION)
    return Basis(columns, center, scale, Predictors.of(theirs.Z, theirs.scale, kinds))


def _regression(R: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Predict `new` by ridge on the columns most correlated with y, which are penalised least."""
    known = ~np.isnan(y)
    if known.sum() < _FEWEST_LINES:
        return np.zeros(len(new))
    center, mean = R[known].mean(axis=0), y[known].mean()
    R, y = R[known] - center, y[known] - mean
    r = np.abs(y @ R) / np.maximum(np.linalg.norm(R, axis=0), 1e-12)
    chosen = np.argsort(-r, kind="stable")[: constants.N_REFERENCE_DRUGS]
    weights = r[chosen] ** constants.CORRELATION_POWER
    features = R[:, chosen] * weights

    # In the eigenbasis, each row of what follows is one penalty.
    values, vectors = np.linalg.eigh(features.T @ features)
    rotated = features @ vectors
    penalties = (values.sum() / len(y) or 1) * constants.REFERENCE_PENALTIES
    inverse = 1 / (values + penalties[:, None])
    slopes = inverse * (y @ rotated)
    left_out = (y - slopes @ rotated.T) / (1 - 1 / len(y) - inverse @ (rotated**2).T)
    best = vectors @ slopes[(left_out**2).sum(axis=1).argmin()]
    return mean + (new - center)[:, chosen] @ (best * weights)


class SharedWork:
    """What all drugs of a fold share. Arrays have a column for each drug, in standard units."""

    def __init__(self, panel: Panel, max_missing: float, level: float) -> None:
        self.genes = genes = panel.scaled(max_missing, np.float32)
        predictors = Predictors.of(genes.Z, genes.scale, panel.kinds[genes.genes])
        self.basis = Basis(np.arange(len(genes.genes)), genes.center, genes.scale, predictors)
        Y, self.mean, self.unit = standardize_columns(panel.Y)
        self.Y = Y

        self.groups = panel.groups
        self.penalties = predictors.penalties(fill(Y), panel.tuning_groups)
        complete, residuals = completed(predictors, Y, self.penalties, panel.groups)
        self.members = Members(predictors, complete, panel.tuning_groups)

        # The dense models' held-out predictions; `held_out_with` adds a drug's single effects.
        held_out, self.borrowed = Y - residuals, None
        if panel.reference:
            self.borrowed = Borrowing(panel, panel.reference, genes, Y, held_out, max_missing)
            held_out += self.borrowed.shares * (self.borrowed.held_out - held_out)

        self._before_skew = held_out
        limit = constants.MAX_SKEWNESS
        self.skew = constants.SKEW_CORRECTION * np.clip(np.nanmean(Y**3, axis=0), -limit, limit)
        corrected = skew_corrected(held_out, self.skew)
        self.skew_shift = np.nanmean(corrected - held_out, axis=0)  # taken off, to keep the mean
        self.held_out = corrected - self.skew_shift
        self.mean_shifts = panel.mean_shifts(Y) * panel.has_families  # small for single lines
        self.widths = Widths.pooled(
            self.held_out + self.mean_shifts, Y - self.held_out, panel.tissues, level
        )

    def held_out_with(self, drug: int, blend: Blend) -> np.ndarray:
        """Return a drug's held-out predictions, with what a blend's single effects add.

        The kernel is linear in the response, so they add the part of them that it would miss.
        """
        predictors = self.basis.predictors
        sparse = constants.SINGLE_EFFECTS_CREDIT * blend.sparse_part(predictors.Z)
        sparse[np.isnan(self.Y[:, drug])] = np.nan
        _, added = predictors.spectrum.fit(sparse, self.penalties[drug], self.groups)
        total = self._before_skew[:, drug] + added
        return skew_corrected(total, self.skew[drug]) - self.skew_shift[drug]


def completed(
    predictors: Predictors, Y: np.ndarray, penalties: np.ndarray, groups: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return standardised responses with no gaps, and kernel ridge's held-out residuals.

    A missing response is its prediction, plus the residual that the other drugs suggest.
    """
    spectrum = predictors.spectrum
    fitted, residuals = np.empty((2, *Y.shape))
    for j, penalty in enumerate(penalties):
        duals, residuals[:, j] = spectrum.fit(Y[:, j], penalty, groups)
        fitted[:, j] = spectrum.kernel @ duals + spectrum.intercept(Y[:, j], duals)
    relative, _, sizes = standardize_columns(residuals)
    return np.where(np.isnan(Y), fitted + fill(relative) * sizes, Y), residuals


def plain_fits(predictors: Predictors, Y: np.ndarray) -> Iterator[tuple[Blend, Effects]]:
    """Fit each column of Y, which may have gaps. The models predict in standard deviations."""
    Y = standardize_columns(Y)[0]
    if np.isnan(Y).any():
        Y, _ = completed(predictors, Y, predictors.penalties(fill(Y)))
    Y = standardize_columns(Y)[0]
    penalties = predictors.penalties(Y)
    for first in range(0, Y.shape[1], _PLAIN_BATCH):
        batch = slice(first, first + _PLAIN_BATCH)
        yield from predictors.many_sparse_and_dense(Y[:, batch].T, penalties[batch])


def fit_ensemble(training: Training) -> Ensemble:
    """Fit the ensemble for one drug. Most of the work is shared with the fold's other drugs."""
    settings, panel, drug = training.settings, training.whole(), training.column
    limit, level = settings.max_missing_expression, settings.interval_level
    shared = panel.once("ensemble", lambda: SharedWork(panel, limit, level))
    genes, borrowed = shared.genes, shared.borrowed
    measured = ~np.isnan(shared.Y[:, drug])

    ours, candidates, effects = shared.members.fit(drug)
    share = float(borrowed.shares[drug]) if borrowed else 0.0
    parts = [(shared.basis, _scaled_by(ours, 1 - share))]
    slopes = (1 - share) * shared.members.slopes(drug, ours)
    if borrowed and share:
        theirs, _, their_effects = borrowed.members.fit(drug)
        # Our lines are not a random sample of the reference's.
        theirs.constant -= borrowed.basis.predict(theirs, borrowed.values)[measured].mean()
        parts.append((borrowed.basis, _scaled_by(theirs, share)))
        slopes[borrowed.basis.columns] += share * borrowed.members.slopes(drug, theirs)
        effects += their_effects
    if not all(found.converged for found in effects):
        warn_unconverged("The single effects did not settle.")

    mean, unit = shared.mean[drug], float(shared.unit[drug])
    model = Ensemble(
        genes=genes.genes,
        slopes=unit * slopes / genes.scale,
        center=genes.center,
        scale=genes.scale,
        intercept=float(mean - unit * shared.skew_shift[drug]),
        details={"reference_share": share, **_top_genes(genes.genes, candidates, effects[0])},
        parts=tuple(parts),
        unit=unit,
        skew=shared.skew[drug],
    )
    held_out = mean + unit * shared.held_out_with(drug, parts[0][1])[measured]
    # The single effects did see each line, and so flatter it by their degrees of freedom.
    freedom = (1 - share) * effects[0].degrees_of_freedom
    residuals = (training.y - held_out) / max(1 - freedom / measured.sum(), _LEAST_FREEDOM)
    held_out += unit * shared.mean_shifts[measured, drug]
    widths = shared.widths.sized(held_out, residuals, training.tissues, level)
    return with_intervals(model, training, widths, residuals, held_out)


def _scaled_by(blend: Blend, share: float) -> Blend:
    scaled = Blend(np.zeros_like(blend.duals))
    scaled.add(blend, share)
    return scaled


def _top_genes(genes: np.ndarray, candidates: np.ndarray, effects: Effects) -> dict[str, Any]:
    """Return the genes likeliest to have an effect, as the cohort's columns, and their effects."""
    inclusion = effects.inclusion
    top = np.argsort(-inclusion, kind="stable")[:_LISTED_GENES]
    return {
        "top_genes": genes[candidates[top]],
        "top_inclusion": inclusion[top],
        "top_mean": effects.mean[top],
        "top_sd": np.sqrt(effects.variance[top]),
    }
