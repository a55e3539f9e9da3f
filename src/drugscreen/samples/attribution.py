"""How much each gene moved a prediction away from that for the average training line."""

from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from drugscreen.models.ensemble.model import Basis, Ensemble, skew_corrected
from drugscreen.models.ensemble.regressions import Blend, shaped
from drugscreen.models.model import Fit, Model

# Gauss–Legendre quadrature, on the way from the average line (0) to the sample (1).
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


def contributions(model: Model, values: np.ndarray) -> np.ndarray:
    """Return each gene's share of each prediction, as samples × the model's genes.

    A row sums to the difference from the average line's prediction, in the response's units. These
    are integrated gradients (Sundararajan, Taly and Yan, 2017).
    """
    return next(many_contributions([model], values))


def many_contributions(models: Sequence[Model], values: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the `contributions` of models that have the same genes.

    Ensembles of one fold share their pass over its training lines.
    """
    parts = [part for model in models if isinstance(model, Ensemble) for part in model.parts]
    smooth = {}
    for basis in {basis for basis, _ in parts}:
        duals = np.array([blend.duals for its_basis, blend in parts if its_basis is basis])
        smooth[basis] = iter(_smooth_paths(basis, values).shares(duals))
    for model in models:
        if isinstance(model, Ensemble):
            shares, differences = _of_ensemble(model, values, smooth)
        elif isinstance(model, Fit):
            shares = np.nan_to_num(values - model.center) * model.coef
            typical = model.predict(model.center[None], [""])
            differences = model.predict(values, [""] * len(values)) - typical
        else:
            raise TypeError(f"a {type(model).__name__} cannot be taken apart by gene")
        # What follows the sum, such as the correction for skew, stretches all genes alike.
        totals = shares.sum(axis=1)
        shares *= (differences / np.where(totals, totals, 1))[:, None]
        yield shares


def _of_ensemble(
    model: Ensemble, values: np.ndarray, smooth: dict[Basis, Iterator[np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the shares before the correction for skew, and what each row must sum to after it.

    `smooth` yields the shares of each basis's smooth kernel, for one model after another.
    """
    shares = np.zeros(values.shape)
    for basis, blend in model.parts:
        shares[:, basis.columns] += _with_single_genes(next(smooth[basis]), basis, blend, values)
    total = np.sum([basis.predict(blend, values) for basis, blend in model.parts], axis=0)
    before = skew_corrected(total - shares.sum(axis=1), model.skew)
    return shares, model.unit * (skew_corrected(total, model.skew) - before)


def _with_single_genes(
    shares: np.ndarray, basis: Basis, blend: Blend, values: np.ndarray
) -> np.ndarray:
    """Add to the smooth kernel's shares those of the weighted kernel and the single effects."""
    Z, lines = basis.view(values)[0], basis.predictors.Z
    if blend.chosen.size:
        weighted = _Paths(Z[:, blend.chosen], lines[:, blend.chosen], blend.weights**2)
        shares[:, blend.chosen] += weighted.shares(blend.weighted_duals[None])[0]
    shape, column = np.divmod(blend.sparse, Z.shape[1])
    np.add.at(shares.T, column, (shaped(Z[:, column], shape) * blend.slopes).T)
    return shares


class _Paths:
    """A Gaussian kernel with the training lines, on the way from the average line to each sample.

    Genes are weighted by the root of `relevance`.
    """

    def __init__(self, Z: np.ndarray, lines: np.ndarray, relevance: np.ndarray) -> None:
        self.given, self._Z, self._lines = Z, np.ascontiguousarray(Z), lines
        relevance = relevance.astype(np.float32)
        norms = np.einsum("ij,ij,j->i", lines, lines, relevance)
        width, weighted = norms.mean() or 1, self._Z * relevance
        products, sample_norms = weighted @ lines.T, (weighted * Z).sum(axis=1, keepdims=True)
        self._steps = weighted / width
        self._kernel, self._kernel_by_distance = np.zeros((2, *products.shape))
        for t, weight in zip(_NODES, _WEIGHTS, strict=True):
            kernel = weight * np.exp((t * products - (norms + t * t * sample_norms) / 2) / width)
            self._kernel += kernel
            self._kernel_by_distance += t * kernel

    def shares(self, duals: np.ndarray) -> np.ndarray:
        """Return each gene's share of the kernel's sum, as rows of `duals` × samples × genes."""
        pulls = (duals[:, None] * self._kernel).astype(np.float32)
        shares = (np.vstack(list(pulls)) @ self._lines).reshape(len(duals), *self._Z.shape)
        shares -= (duals @ self._kernel_by_distance.T).astype(np.float32)[:, :, None] * self._Z
        shares *= self._steps
        return shares


_LAST_SMOOTH_PATHS: WeakKeyDictionary[Basis, _Paths] = WeakKeyDictionary()


def _smooth_paths(basis: Basis, values: np.ndarray) -> _Paths:
    """Return the paths of a basis's smooth kernel. They are kept, for all its drugs to share."""
    Z, last = basis.view(values)[0], _LAST_SMOOTH_PATHS.get(basis)
    if not last or last.given is not Z:
        last = _Paths(Z, basis.predictors.Z, basis.predictors.relevance)
        _LAST_SMOOTH_PATHS[basis] = last
    return last
