"""Bringing new samples onto the scale of the training lines."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy import special, stats

from drugscreen.cohort.genes import LARGEST_LOG
from drugscreen.errors import InputError
from drugscreen.learn.numerics.columns import standardised
from drugscreen.learn.training_expression import TrainingExpression
from drugscreen.readers.notes import Code, Note, info, warning

MODES = ("auto", "none", "genes", "sample")
COHORT = 10  # samples from which their own mean and spread can be trusted
_SHIFT, _STRETCH = 1.5, 3.0  # beyond these, in training standard deviations, scales differ
_FEWEST_GENES = 10  # for quantiles
_LARGEST_USUAL_LOG = 25  # that expression on a log scale reaches


class Form(StrEnum):
    """What is done to a file's values to put them on a log scale."""

    PLAIN = "plain"
    LOG = "log"
    LOG_CPM = "log CPM"


_FORM_NOTES = {
    Form.PLAIN: "The new expression seems to be logged already, so no logarithm was taken.",
    Form.LOG: "The new expression is not logged, as TPM are not, so log2(1 + x) was taken.",
    Form.LOG_CPM: "The new expression holds counts, so log2(1 + counts per million) was taken.",
}


@dataclass(frozen=True)
class Harmonized:
    """Samples × the training genes."""

    before: np.ndarray
    values: np.ndarray
    done: str  # none, or log, genes or sample, or log and one of the last two
    notes: list[Note]


def harmonize(
    values_in: Callable[[Form], np.ndarray],
    usual: Form,
    kind: Form,
    training: TrainingExpression,
    mode: str,
    judged: np.ndarray,
) -> Harmonized:
    """`values_in` gives the samples in any form.

    `usual` is the form that training took, and `kind` the one that the file seems to need.
    The scale is judged on these genes.
    """

    def misfit(values: np.ndarray) -> str:
        return _misfit(values[:, judged], training.only(judged))

    values = before = values_in(usual)
    if not (why := misfit(values)) and mode in ("none", "auto"):
        return Harmonized(before, values, "none", [])
    if mode == "none":
        text = f"{why}. Normalise as in training, or let `harmonize` correct it."
        return Harmonized(before, values, "none", [warning(Code.HARMONIZED, text)])

    notes, done = [], []
    training_is_logged = usual == Form.LOG or training.center.max() < LARGEST_LOG
    if kind != usual and training_is_logged:
        values = values_in(kind)
        notes.append(info(Code.HARMONIZED, _FORM_NOTES[kind]))
        if kind != Form.PLAIN:
            done.append("log")
    if mode == "auto" and misfit(values):
        mode = _best_mode(values)
        notes.insert(0, warning(Code.HARMONIZED, f"{why}."))
    if mode == "genes":
        values = _by_gene(values, training, notes)
        done.append(mode)
    elif mode == "sample":
        values = _by_sample(values, training, notes)
        done.append(mode)
    elif mode == "none":
        text = "There are too few samples and genes to correct that, so predictions are off."
        notes.append(info(Code.HARMONIZED, text))
    return Harmonized(before, values, "+".join(done) or "none", notes)


def _best_mode(values: np.ndarray) -> str:
    if len(values) >= COHORT:
        return "genes"
    if (~np.isnan(values)).any(axis=0).sum() >= _FEWEST_GENES:
        return "sample"
    return "none"


def form_of(values: np.ndarray) -> Form:
    """What would put these on a log scale. Unlogged values are large, or far from symmetric."""
    some = values[:: 1 + values.size // 2_000_000]
    some = some[~np.isnan(some)]
    if not some.size or some.min() < 0:
        return Form.PLAIN
    skewed = some.max() > _LARGEST_USUAL_LOG and some.mean() > 2 * np.median(some)
    if not (some.max() > LARGEST_LOG or skewed):
        return Form.PLAIN
    return Form.LOG_CPM if (some == some.round()).all() else Form.LOG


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


def _misfit(values: np.ndarray, training: TrainingExpression) -> str:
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


def _by_gene(values: np.ndarray, training: TrainingExpression, notes: list[Note]) -> np.ndarray:
    if len(values) < 3:
        raise InputError(
            f"Gene-wise correction needs a cohort, and there are only {len(values)} samples. "
            "Harmonize by `sample`, or give more."
        )
    Z = standardised(values)[0]
    flat = ~np.nan_to_num(Z).any(axis=0) & ~np.isnan(Z).all(axis=0)
    text = (
        f"Each gene was standardised within the {len(values):,} new samples and put on the "
        "training scale. Predictions are therefore relative to this cohort: they rank its samples, "
        "and cannot tell whether it is sensitive as a whole."
    )
    notes.append(info(Code.HARMONIZED, text))
    if flat.any():
        text = f"{flat.sum():,} genes are constant in the new samples, and count as missing."
        notes.append(info(Code.MISSING_EXPRESSION, text))
    return np.where(flat, np.nan, training.center + training.scale * Z)


def _by_sample(values: np.ndarray, training: TrainingExpression, notes: list[Note]) -> np.ndarray:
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
    text = (
        "Each sample's quantiles were mapped to those of the training lines. That is cruder than "
        f"correcting each gene, which needs a cohort of {COHORT} samples."
    )
    notes.append(info(Code.HARMONIZED, text))
    return mapped
