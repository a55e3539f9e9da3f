"""How much each gene moved a prediction away from that for the average training line."""

from weakref import WeakKeyDictionary

import numpy as np

from drugscreen.learn.ensemble.model import Basis, Ensemble, skew_corrected
from drugscreen.learn.models import Fit, Model
from drugscreen.learn.numerics.blend import Blend, shaped

# Gauss–Legendre quadrature, on the way from the average line (0) to the sample (1).
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


def contributions(model: Model, values: np.ndarray) -> np.ndarray:
    """Return each gene's share of each prediction, as samples × the model's genes.

    A row sums to the difference from the average line's prediction, in the response's units. These
    are integrated gradients (Sundararajan, Taly and Yan, 2017).
    """
    if isinstance(model, Ensemble):
        shares = np.zeros(values.shape)
        for basis, blend in model.parts:
            shares[:, basis.columns] += _of_blend(basis, blend, values)
        total = np.sum([basis.predict(blend, values) for basis, blend in model.parts], axis=0)
        before = skew_corrected(total - shares.sum(axis=1), model.skew)
        differences = model.unit * (skew_corrected(total, model.skew) - before)
    elif isinstance(model, Fit):
        shares = np.nan_to_num(values - model.center) * model.coef
        no_tissues = [""] * len(values)
        differences = model.predict(values, no_tissues) - model.predict(model.center[None], [""])
    else:
        raise TypeError(f"a {type(model).__name__} cannot be taken apart by gene")
    # What follows the sum, such as the correction for skew, stretches all genes alike.
    totals = shares.sum(axis=1)
    return shares * (differences / np.where(totals, totals, 1))[:, None]


def _of_blend(basis: Basis, blend: Blend, values: np.ndarray) -> np.ndarray:
    Z, lines = basis.view(values)[0], basis.predictors.Z
    smooth = _SMOOTH_PATHS.get(basis)
    if not smooth or smooth.Z is not Z:
        smooth = _SMOOTH_PATHS[basis] = _Paths(Z, lines, basis.predictors.relevance)
    shares = smooth.shares(blend.duals)
    if blend.chosen.size:
        weighted = _Paths(Z[:, blend.chosen], lines[:, blend.chosen], blend.weights**2)
        shares[:, blend.chosen] += weighted.shares(blend.weighted_duals)
    shape, column = np.divmod(blend.sparse, Z.shape[1])
    np.add.at(shares.T, column, (shaped(Z[:, column], shape) * blend.slopes).T)
    return shares


class _Paths:
    """A Gaussian kernel with the training lines, on the way from the average line to each sample.

    Genes are weighted by the root of `relevance`.
    """

    def __init__(self, Z: np.ndarray, lines: np.ndarray, relevance: np.ndarray) -> None:
        relevance = relevance.astype(np.float32)
        norms = np.einsum("ij,ij,j->i", lines, lines, relevance)
        width, weighted = norms.mean() or 1, Z * relevance
        products, sample_norms = weighted @ lines.T, (weighted * Z).sum(axis=1, keepdims=True)
        self.Z, self._lines, self._steps = Z, lines, weighted / width
        self._kernel, self._kernel_by_distance = np.zeros((2, *products.shape))
        for t, weight in zip(_NODES, _WEIGHTS, strict=True):
            kernel = weight * np.exp((t * products - (norms + t * t * sample_norms) / 2) / width)
            self._kernel += kernel
            self._kernel_by_distance += t * kernel

    def shares(self, duals: np.ndarray) -> np.ndarray:
        """Return each gene's share of the kernel's sum with these duals, as samples × genes."""
        to_lines = (self._kernel * duals).astype(np.float32) @ self._lines
        to_sample = (self._kernel_by_distance @ duals).astype(np.float32)
        return self._steps * (to_lines - to_sample[:, None] * self.Z)


# All drugs of a basis have the same smooth kernel.
_SMOOTH_PATHS: WeakKeyDictionary[Basis, _Paths] = WeakKeyDictionary()
