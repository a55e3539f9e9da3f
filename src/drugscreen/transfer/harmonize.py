"""Bringing new samples onto the scale of the training lines. One that is on it is left alone."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from drugscreen.cohort.genes.forms import LARGEST_LOG, Form
from drugscreen.core.errors import InputError, some
from drugscreen.core.notes import Code, Note, info, warning
from drugscreen.learn.metrics import mid_ranks
from drugscreen.learn.training_expression import TrainingExpression
from drugscreen.transfer.common_factor import common_factors, divided
from drugscreen.transfer.scales import COHORT, misfit
from saddlenet.scaling import standardize_columns

MODES = ("auto", "none", "genes", "sample")
_FEWEST_GENES = 10  # for quantiles
_ALIKE = 0.4  # samples with under this share of the training lines' spread are as good as clones

_FORM_NOTES = {
    Form.PLAIN: "{} seem to be logged already, so no logarithm was taken.",
    Form.LOG: "{} are not logged, as TPM are not, so log2(1 + x) was taken.",
    Form.LOG_CPM: (
        "{} hold counts, so log2(1 + counts per million) was taken, with each one's depth from its "
        "median ratio to the others. Counts grow with a gene's length, so if training had TPM, "
        "give TPM."
    ),
}


@dataclass(frozen=True)
class Harmonized:
    """New samples × the training genes, `before` and after harmonising."""

    before: np.ndarray
    values: np.ndarray
    done: str  # to any sample
    notes: list[Note]
    # For each sample: none; or any of log, factor, genes or sample, and bridge, joined by +.
    each: np.ndarray = field(default_factory=lambda: np.empty(0, str))
    uses_cohort: np.ndarray = field(default_factory=lambda: np.empty(0, bool))


def all_done(each: Iterable[str]) -> str:
    """Return, in words, the distinct things that were done to any sample."""
    return ", ".join(sorted(set(each) - {"none"})) or "none"


def harmonize(
    values_in: Callable[[Form], np.ndarray],
    usual: Form | np.ndarray,
    kind: Form | np.ndarray,
    training: TrainingExpression,
    mode: str,
    judged: np.ndarray,
    names: list[str] | None = None,
) -> Harmonized:
    """Bring new samples onto the training scale, in one of the `MODES`.

    `values_in` gives the samples in any form. `usual` is the form that training took, and `kind`
    the one that the values seem to need; each is for all samples, or one for each. The scale is
    judged on the genes `judged`.
    """
    before = in_forms(values_in, usual)
    size = len(before)
    usual, kind = (np.broadcast_to(np.array(forms, object), size) for forms in (usual, kind))
    names, scale = names or [str(k + 1) for k in range(size)], training.only(judged)
    as_given, notes = misfit(before[:, judged], scale), list[Note]()
    if mode == "none" and as_given.is_off.any():
        text = (
            f"{as_given.in_words(names)}. Normalise as in training, or let `harmonize` correct it."
        )
        notes.append(warning(Code.HARMONIZED, text))

    treated = as_given.is_off if mode == "auto" else np.full(size, mode != "none")
    training_is_logged = (usual != Form.PLAIN).any() or training.center.max(initial=0) < LARGEST_LOG
    reformed = treated & (kind != usual) & training_is_logged
    values = (
        in_forms(values_in, np.where(reformed, kind, usual)) if reformed.any() else before.copy()
    )
    for form, text in _FORM_NOTES.items():
        if (of_form := reformed & (kind == form)).any():
            notes.append(info(Code.HARMONIZED, text.format(_which(of_form, names))))

    is_auto = mode == "auto"
    if is_auto:
        if reformed.any():
            treated = treated.copy()
            treated[treated] = misfit(values[treated][:, judged], scale).is_off
        if treated.any():
            mode = _best_mode(values[treated], training)
            told = replace(as_given, is_off=treated).in_words(names)
            notes.insert(0, warning(Code.HARMONIZED, f"{told}."))
    if treated.any():
        values[treated] = _CORRECTIONS[mode](values[treated], training, notes)

    factors = np.ones(size)
    factors[~treated] = common_factors(values[~treated][:, judged], scale)
    has_factor = factors != 1
    if has_factor.any():
        notes.append(_note_on_factors(factors, names, is_corrected=is_auto))
    if (rescaled := has_factor & is_auto).any():
        values[rescaled] = divided(values[rescaled], factors[rescaled], scale)

    steps = {"log": reformed & (kind != Form.PLAIN), "factor": rescaled, mode: treated}
    each = np.array(
        ["+".join(step for step in steps if steps[step][k]) or "none" for k in range(size)]
    )
    counted = reformed & (kind == Form.LOG_CPM)
    uses_cohort = (treated & (mode == "genes")) | (counted & (counted.sum() > 1))
    return Harmonized(before, values, all_done(each), notes, each, uses_cohort)


def _note_on_factors(factors: np.ndarray, names: list[str], is_corrected: bool) -> Note:
    typical = np.median(factors[factors != 1])
    likely = "FPKM where training had TPM" if typical < 1 else "TPM where training had FPKM"
    text = (
        f"{_which(factors != 1, names)} have genes that are typically {typical:.2g} times as high "
        f"as in training. For RNA-seq, the likely cause is {likely}."
    )
    if is_corrected:
        return info(Code.HARMONIZED, f"{text} Each was divided by its own factor.")
    return warning(Code.HARMONIZED, f"{text} Let `harmonize` correct it.")


def in_forms(values_in: Callable[[Form], np.ndarray], forms: Form | np.ndarray) -> np.ndarray:
    """Return each sample's values in the form that was chosen for that sample."""
    first, *others = sorted(set(np.ravel(np.array(forms, object))))
    values = values_in(Form(first))
    for form in others:
        values = np.where((forms == form)[:, None], values_in(Form(form)), values)
    return values


def _which(samples: np.ndarray, names: list[str]) -> str:
    if samples.all():
        return "The new samples"
    return f"{samples.sum():,} of the samples ({some(np.array(names)[samples].tolist())})"


def _best_mode(values: np.ndarray, training: TrainingExpression) -> str:
    """Choose `genes` for a varied cohort, else `sample`.

    Standardising clones would blow up noise.
    """
    present = ~np.isnan(values).all(axis=0)
    if present.sum() < _FEWEST_GENES and len(values) >= COHORT:
        return "genes"
    if present.sum() < _FEWEST_GENES:
        raise InputError(
            "The new samples seem to be on another scale than training, and have too few samples "
            "and genes for that to be corrected. Give more of either; or, if the scale is right, "
            "set `harmonize` to `none`."
        )
    if len(values) < COHORT:
        return "sample"
    some_samples = values[:: 1 + len(values) // 100]
    Z, _, spread = standardize_columns(_by_sample(some_samples, training, [])[:, present])
    varies = np.nan_to_num(Z).any(axis=0)
    relative = np.where(varies, spread, 0) / training.scale[present]
    return "genes" if np.quantile(relative, 0.75) > _ALIKE else "sample"


def _by_gene(values: np.ndarray, training: TrainingExpression, notes: list[Note]) -> np.ndarray:
    if len(values) < 3:
        raise InputError(
            f"Gene-wise correction needs a cohort, and there are only {len(values)} samples. "
            "Harmonize by `sample`, or give more."
        )
    Z = standardize_columns(values)[0]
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
            pool, ranks = np.sort(lines[:, known], axis=None), mid_ranks(sample[known])
            row[known] = pool[(ranks / known.sum() * len(pool)).astype(int)]
    text = (
        "Each sample's quantiles were mapped to those of the training lines. That is cruder than "
        f"correcting each gene, which needs a cohort of {COHORT} samples that differ, or a panel "
        "on their platform as `bridge_expression`: for RNA-seq, that can be gdsc2."
    )
    notes.append(info(Code.HARMONIZED, text))
    return mapped


_CORRECTIONS = {"genes": _by_gene, "sample": _by_sample}
