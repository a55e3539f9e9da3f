"""Labelling a reference screen's lines with our drugs, so that they can train our models too."""

import numpy as np

from drugscreen.cohort.genes.features import FeatureKind
from drugscreen.cohort.reference import Reference
from drugscreen.learn.ensemble.members import Members
from drugscreen.learn.ensemble.model import Basis
from drugscreen.learn.fold_assignment import assign_folds
from drugscreen.learn.numerics import constants
from drugscreen.learn.numerics.columns import fill
from drugscreen.learn.numerics.predictors import Predictors
from drugscreen.learn.panel import Panel, Scaled, scaled
from saddlenet.scaling import standardize_columns

_FEWEST_LINES = 3  # for a regression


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
