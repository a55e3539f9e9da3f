"""Bringing new samples onto the scale of the training lines."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from drugscreen.errors import InputError
from drugscreen.learn.landscape import Landscape
from drugscreen.learn.numerics.columns import standardised

MODES = ("auto", "none", "genes", "sample")
COHORT = 10  # samples from which their own mean and spread can be trusted
_SHIFT, _STRETCH = 1.5, 3.0  # beyond these, in training standard deviations, scales differ
_FEWEST_GENES = 10  # for quantiles


@dataclass(frozen=True)
class Harmonized:
    """Samples × the landscape's genes."""

    before: np.ndarray
    values: np.ndarray
    done: str  # none, or log, genes or sample, or log and one of the last two
    notes: list[str]


def harmonize(
    values_in: Callable[[str], np.ndarray],
    usual: str,
    kind: str,
    training: Landscape,
    mode: str,
    judged: np.ndarray,
) -> Harmonized:
    """`values_in` gives the samples "plain", as "log" or as "log CPM".

    `usual` is the form that training took, and `kind` the one that the file seems to need.
    The scale is judged on these genes.
    """

    def misfit(values: np.ndarray) -> str:
        return _misfit(values[:, judged], training.only(judged))

    values = before = values_in(usual)
    notes, done, why = [], [], misfit(values)
    if mode == "none" or (mode == "auto" and not why):
        warning = f"Warning: {why}. Normalise as in training, or let `harmonize` correct it."
        return Harmonized(before, values, "none", [warning] if why else [])

    if kind != usual and (usual == "log" or training.center.max() < 100):
        values = values_in(kind)
        done += ["log"] * (kind != "plain")
        notes.append(_FORMS[kind])
    if mode == "auto" and misfit(values):
        genes = (~np.isnan(values)).any(axis=0).sum()
        mode = "genes" if len(values) >= COHORT else "sample" if genes >= _FEWEST_GENES else "none"
        notes.insert(0, f"Warning: {why}.")
    if mode == "genes":
        values = _by_gene(values, training, notes)
    elif mode == "sample":
        values = _by_sample(values, training, notes)
    elif mode == "none":
        notes.append("There are too few samples and genes to correct that, so predictions are off.")
    done += [mode] * (mode in ("genes", "sample"))
    return Harmonized(before, values, "+".join(done) or "none", notes)


_FORMS = {
    "plain": "The new expression seems to be logged already, so no logarithm was taken.",
    "log": "The new expression is not logged, as TPM are not, so log2(1 + x) was taken.",
    "log CPM": "The new expression holds counts, so log2(1 + counts per million) was taken.",
}


def form_of(values: np.ndarray) -> str:
    """What would put these on a log scale. Unlogged values are large, or far from symmetric."""
    some = values[:: 1 + values.size // 2_000_000]
    some = some[~np.isnan(some)]
    if not some.size or some.min() < 0:
        return "plain"
    if not (some.max() > 100 or (some.max() > 25 and some.mean() > 2 * np.median(some))):
        return "plain"
    return "log CPM" if (some == some.round()).all() else "log"


def per_million(counts: np.ndarray) -> np.ndarray:
    """Genes × samples. Depth is the median ratio, as a few abundant genes would sway a total."""
    depth = np.nansum(counts, axis=0, dtype=float)
    filled = depth > 0
    common = counts[:, filled][(counts[:, filled] > 0).all(axis=1)]
    if len(common) >= _FEWEST_GENES:
        logs = np.log(common)
        ratios = np.exp(np.median(logs - logs.mean(axis=1, keepdims=True), axis=0))
        depth[filled] = ratios * np.median(depth[filled] / ratios)
    return counts / np.where(filled, depth, 1) * 1e6


def _misfit(values: np.ndarray, training: Landscape) -> str:
    """How the values differ from the training scale, if they do."""
    z = ((values - training.center) / training.scale)[:, ~np.isnan(values).all(axis=0)]
    if not z.size:
        return ""
    shift = np.median(np.abs(np.nanmean(z, axis=0)))
    spread = np.median(np.nanstd(z, axis=0)) if len(z) >= COHORT else 1.0
    if shift <= _SHIFT and 1 / _STRETCH < spread < _STRETCH:
        return ""
    return (
        f"the data seem to be on another scale: the typical gene lies {shift:.1f} training "
        "standard deviations from its training mean"
    ) + (f", with {spread:.2g} times its spread" if len(z) >= COHORT else "")


def _by_gene(values: np.ndarray, training: Landscape, notes: list[str]) -> np.ndarray:
    if len(values) < 3:
        raise InputError(
            f"Gene-wise correction needs a cohort, and there are only {len(values)} samples. "
            "Harmonize by `sample`, or give more."
        )
    Z = standardised(values)[0]
    flat = ~np.nan_to_num(Z).any(axis=0) & ~np.isnan(Z).all(axis=0)
    notes.append(
        f"Each gene was standardised within the {len(values):,} new samples and put on the "
        "training scale. Predictions are therefore relative to this cohort: they rank its samples, "
        "and cannot tell whether it is sensitive as a whole."
    )
    if flat.any():
        notes.append(f"{flat.sum():,} genes are constant in the new samples, and count as missing.")
    return np.where(flat, np.nan, training.center + training.scale * Z)


def _by_sample(values: np.ndarray, training: Landscape, notes: list[str]) -> np.ndarray:
    if (~np.isnan(values)).any(axis=0).sum() < _FEWEST_GENES:
        raise InputError(f"Harmonizing by `sample` needs {_FEWEST_GENES} genes. Give more.")
    Z = training.Z[:: 1 + len(training.Z) // 50]
    if not len(Z):  # each gene is then taken to be normal
        Z = special.ndtri((np.arange(25)[:, None] + 0.5) / 25)
    lines, mapped = training.center + training.scale * Z, np.full(values.shape, np.nan)
    for row, sample in zip(mapped, values, strict=True):
        known = ~np.isnan(sample)
        if known.sum() >= _FEWEST_GENES and np.ptp(sample[known]):
            pool, ranks = np.sort(lines[:, known], axis=None), stats.rankdata(sample[known]) - 0.5
            row[known] = pool[(ranks / known.sum() * len(pool)).astype(int)]
    notes.append(
        "Each sample's quantiles were mapped to those of the training lines. That is cruder than "
        f"correcting each gene, which needs a cohort of {COHORT} samples."
    )
    return mapped
