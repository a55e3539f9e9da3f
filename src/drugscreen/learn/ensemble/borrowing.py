"""Labelling a reference screen's lines with our drugs, so that they can train our models too."""

import numpy as np

from drugscreen.cohort.reference import Reference
from drugscreen.learn.ensemble.members import Members
from drugscreen.learn.ensemble.model import Basis
from drugscreen.learn.folds import assign_folds
from drugscreen.learn.numerics.blend import Samples
from drugscreen.learn.numerics.columns import fill, standardised
from drugscreen.learn.panel import Panel, Scaled, scaled

_NEAREST = 100  # reference drugs that may describe one of ours
_PENALTIES = np.geomspace(0.05, 50, 13)
_MEASURED = 0.4  # the share of a label that is our own measurement, where there is one
_MOST = 0.9  # of a prediction that may come from the reference
_BOOST = 1.5  # the labels also hold our own measurements, which the held-out predictions lack


class Borrowing:
    """`Y` is our standardised responses, and `own` their held-out predictions from our lines."""

    def __init__(
        self,
        panel: Panel,
        reference: Reference,
        ours: Scaled,
        Y: np.ndarray,
        own: np.ndarray,
        max_missing: float,
    ) -> None:
        self.basis = _basis(reference, ours, max_missing)
        self.values = panel.expression[np.ix_(panel.lines, ours.genes)].astype(float)
        R = fill(np.clip(standardised(reference.responses)[0], -5, 5))
        theirs = np.flatnonzero(np.isin(reference.partner, panel.lines))
        shared = panel.lines.searchsorted(reference.partner[theirs])

        # Each of our lines' reference responses: as its expression predicts them, and as known.
        spectrum = self.basis.samples.spectrum
        duals, residuals = spectrum.solve(R, float(np.median(self.basis.samples.penalties(R))))
        expected = self.basis.view(self.values)[1] @ duals + (R - spectrum.kernel @ duals).mean(0)
        expected[shared] = (R - residuals)[theirs]
        known = expected.copy()
        known[shared] = R[theirs]

        labels, self.held_out = np.empty((len(R), Y.shape[1])), np.empty(Y.shape)
        folds = assign_folds(panel.groups, 5, 0)
        for j, y in enumerate(Y.T):
            labels[:, j] = _regression(known, y, R)
            gaps = np.nan_to_num(y[shared] - labels[theirs, j])
            labels[theirs, j] += _MEASURED * gaps
            for out in (folds == fold for fold in np.unique(folds)):
                self.held_out[out, j] = _regression(known[~out], y[~out], expected[out])
        self.members = Members(self.basis.samples, labels)

        # Least squares on held-out predictions, with each drug drawn towards all drugs.
        step, miss = np.nan_to_num(self.held_out - own), np.nan_to_num(Y - own)
        gain, size = (step * miss).sum(axis=0), (step * step).sum(axis=0)
        shares = (gain + 4 * gain.mean()) / np.maximum(size + 4 * size.mean(), 1e-12)
        self.shares = np.clip(_BOOST * shares, 0, _MOST)


def _basis(reference: Reference, ours: Scaled, max_missing: float) -> Basis:
    """On another platform, each side's genes are standardised within that side."""
    common = np.flatnonzero(np.isin(reference.genes, ours.genes))
    lines = np.arange(len(reference.partner))
    theirs = scaled(reference.expression[:, common], lines, max_missing, np.float32)
    columns = ours.genes.searchsorted(reference.genes[common[theirs.genes]])
    center, scale = theirs.center, theirs.scale
    if not reference.same_platform:
        center, scale = ours.center[columns], ours.scale[columns]
    return Basis(columns, center, scale, Samples.of(theirs.Z, theirs.scale, 0 * columns))


def _regression(R: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Ridge of y on the columns most correlated with it, which are also penalised least."""
    known = ~np.isnan(y)
    if known.sum() < 3:
        return np.zeros(len(new))
    center, mean = R[known].mean(axis=0), y[known].mean()
    R, y = R[known] - center, y[known] - mean
    r = np.abs(y @ R) / np.maximum(np.linalg.norm(R, axis=0), 1e-12)
    chosen = np.argsort(-r, kind="stable")[:_NEAREST]
    weights = r[chosen] ** 1.5
    features = R[:, chosen] * weights
    values, vectors = np.linalg.eigh(features.T @ features)
    rotated = features @ vectors
    inverse = 1 / (values + (values.sum() / len(y) or 1) * _PENALTIES[:, None])
    slopes = inverse * (y @ rotated)
    left_out = (y - slopes @ rotated.T) / (1 - 1 / len(y) - inverse @ (rotated**2).T)
    best = vectors @ slopes[(left_out**2).sum(axis=1).argmin()]
    return mean + (new - center)[:, chosen] @ (best * weights)
