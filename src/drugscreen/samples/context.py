"""What helps in reading a ranking: its pathways, similar lines, tissue, and the genes behind it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from drugscreen.cohort.tissues import spelling_key
from drugscreen.core.statistics import mean_of_present, unit_rows
from drugscreen.models.ensemble.model import Basis, Ensemble, skew_corrected
from drugscreen.models.ensemble.regressions import Blend, shaped
from drugscreen.models.model import Fit, Model
from drugscreen.samples.advice import Screened, percentile_among
from saddlenet.scaling import standardize_columns

FEWEST_DRUGS = 3  # of a pathway
STANDS_OUT = 5  # percent, at either end
_NO_PATHWAY = re.compile(r"|other.*|unclassified|unknown", re.IGNORECASE)
SIMILAR_LINES = 5
_CHUNK = 2_000_000  # values at a time, which bounds the memory
_PATHWAY_COLUMNS = ["cell_line", "pathway", "drugs", "score", "percentile", "stands_out"]

FEWEST_LINES = 3  # of a tissue, for its mean
GIVEN, FROM_SIMILAR_LINES = "given", "similar lines"

# Gauss–Legendre quadrature, on the way from the average line (0) to the sample (1).
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


def pathway_table(
    samples: np.ndarray, scores: np.ndarray, of_lines: np.ndarray, pathways: list[str]
) -> pd.DataFrame:
    """Return how each sample's drugs of each pathway compare with its other drugs.

    `scores` is drugs × samples, and `of_lines` is the same for the held-out lines. Some samples are
    sensitive to everything, which is why the other drugs are the baseline.
    """
    tables, of_drugs = [], [set(listed.split("; ")) for listed in pathways]
    for pathway in sorted(set().union(*of_drugs)):
        in_pathway = np.array([pathway in listed for listed in of_drugs])
        smaller_side = min(in_pathway.sum(), (~in_pathway).sum())
        if _NO_PATHWAY.fullmatch(pathway) or smaller_side < FEWEST_DRUGS:
            continue
        lead, leads_of_lines = (
            s[in_pathway].mean(axis=0) - s[~in_pathway].mean(axis=0) for s in (scores, of_lines)
        )
        percentile = percentile_among(leads_of_lines, lead)
        stands_out = np.abs(percentile - 50) >= 50 - STANDS_OUT
        columns = samples, pathway, in_pathway.sum(), lead.round(3), percentile.round(1), stands_out
        tables.append(pd.DataFrame(dict(zip(_PATHWAY_COLUMNS, columns, strict=True))))
    if not tables:
        return pd.DataFrame(columns=_PATHWAY_COLUMNS)
    table = pd.concat(tables).rename_axis("sample").dropna()
    return table.sort_values(["sample", "percentile", "score"], ascending=[True, False, False])


def similar_lines(
    samples: np.ndarray, values: np.ndarray, lines: pd.DataFrame, expression: np.ndarray
) -> pd.DataFrame:
    """Return the lines whose standardised genes correlate most with each sample's.

    `lines` has the columns that describe each line.
    """
    parts = np.array_split(expression, 1 + expression.size // _CHUNK, axis=1)
    center, scale = np.hstack([standardize_columns(part)[1:] for part in parts])
    varies = np.fmax.reduce(expression) > np.fmin.reduce(expression)

    def standardised(rows: np.ndarray) -> np.ndarray:
        return unit_rows(((rows - center) / scale)[:, varies])

    ours, tables = standardised(values), []
    blocks = np.array_split(expression, 1 + expression.size // _CHUNK)
    correlations = np.hstack([ours @ standardised(block).T for block in blocks])
    for sample, r in zip(samples, correlations, strict=True):
        nearest = np.argsort(-r, kind="stable")[:SIMILAR_LINES]
        nearest = nearest[r[nearest] > 0]
        tables.append(lines.iloc[nearest].assign(cell_line=sample, r=r[nearest].round(3)))
    return pd.concat(tables)[["cell_line", *lines.columns, "r"]]


def sample_tissues(
    names: np.ndarray, given: np.ndarray, of_lines: np.ndarray, similar: pd.DataFrame
) -> pd.DataFrame:
    """Return each sample's `tissue` as the screen spells it, and where that is from.

    A sample with no tissue takes that of most of its `similar` lines, if most have the same.
    """
    spellings = {spelling_key(tissue): tissue for tissue in set(of_lines.tolist())}
    nearest, rows = similar.groupby("cell_line").tissue.agg(Counter), []
    for name, tissue in zip(names.tolist(), given.tolist(), strict=True):
        votes = nearest.get(name, {})
        majority = [one for one, count in votes.items() if one and count > SIMILAR_LINES / 2]
        if tissue:
            rows.append((spellings.get(spelling_key(tissue), tissue), GIVEN))
        else:
            rows.append((majority[0], FROM_SIMILAR_LINES) if majority else ("", ""))
    return pd.DataFrame(rows, columns=["tissue", "tissue_from"])


def tissue_means(
    screens: Sequence[Screened], of_lines: np.ndarray, of_samples: np.ndarray
) -> np.ndarray:
    """Return the mean response and the mean percentile in each sample's tissue.

    The result is 2 × drugs × samples. A line that the samples' models may not see must have no
    tissue in `of_lines`.
    """
    observed = np.array([screened.observed for screened in screens])
    percentiles = np.array([screened.percentile(screened.observed) for screened in screens])
    means = np.full((2, len(screens), len(of_samples)), np.nan)
    for tissue in set(of_samples.tolist()) - {""}:
        values = np.array([observed, percentiles])[:, :, of_lines == tissue]
        has_enough = np.isfinite(values).sum(axis=2) >= FEWEST_LINES
        found = np.where(has_enough, mean_of_present(values, axis=2), np.nan)
        means[:, :, of_samples == tissue] = found[:, :, None]
    return means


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
