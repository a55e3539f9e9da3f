"""Bringing new samples onto the scale of the training lines. One that is on it is left alone."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from drugscreen.cohort.log_scale import LARGEST_LOG, Form
from drugscreen.core.notes import Code, InputError, Note, info, some, warning
from drugscreen.core.statistics import mid_ranks
from drugscreen.samples.scales import COHORT, TrainingExpression, misfit
from drugscreen.settings import choices_of
from saddlenet.scaling import standardize_columns

MODES = choices_of("harmonize")
_FEWEST_FOR_QUANTILES = 10  # genes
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

# In log2. Genes count if they are so high that the 1 in log2(1 + x) hardly does.
_WELL_EXPRESSED, _LEAST_FACTOR = 3, 0.6
_FEWEST_FOR_A_FACTOR = 30  # genes
_FEWEST_FOR_A_DEPTH = 10  # genes
_MANY_SAMPLES = 5
_ODD = 0.05  # the share of the training lines, at either end, whose level is odd for a cohort

_LARGE_BRIDGE = 50  # samples; a smaller panel gives each gene's spread only roughly
_BRIDGE_LINES = 400  # of the panel, with which a sample's scale is compared
_FURTHEST = 5  # standard deviations. A gene that is silent in the panel has next to no spread.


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
    before = _in_forms(values_in, usual)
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
        _in_forms(values_in, np.where(reformed, kind, usual)) if reformed.any() else before.copy()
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


def _in_forms(values_in: Callable[[Form], np.ndarray], forms: Form | np.ndarray) -> np.ndarray:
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
    if present.sum() < _FEWEST_FOR_QUANTILES and len(values) >= COHORT:
        return "genes"
    if present.sum() < _FEWEST_FOR_QUANTILES:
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
    if (~np.isnan(values)).any(axis=0).sum() < _FEWEST_FOR_QUANTILES:
        raise InputError(f"Harmonizing by `sample` needs {_FEWEST_FOR_QUANTILES} genes. Give more.")
    Z = training.Z[:: 1 + len(training.Z) // 50]
    if not len(Z):  # each gene is then taken to be normal
        Z = special.ndtri((np.arange(25)[:, None] + 0.5) / 25)
    lines, mapped = training.center + training.scale * Z, np.full(values.shape, np.nan)
    for row, sample in zip(mapped, values, strict=True):
        known = ~np.isnan(sample)
        if known.sum() >= _FEWEST_FOR_QUANTILES and np.ptp(sample[known]):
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


def common_factors(values: np.ndarray, training: TrainingExpression) -> np.ndarray:
    """Return the factor by which each sample's genes exceed training's, or 1 if it has none.

    A sample has one if its level is beyond that of every training line, or if its cohort's is odd.
    """
    ones = np.ones(len(values))
    if not (len(values) and len(training.Z)):
        return ones
    lines = training.center + training.scale * training.Z
    if not _is_logged(training):
        lines, values = np.log2(1 + lines.clip(0)), np.log2(1 + values.clip(0))
    center, spread = lines.mean(axis=0), lines.std(axis=0)
    genes = (center > _WELL_EXPRESSED) & (spread > 0) & ~np.isnan(values).any(axis=0)
    if genes.sum() < _FEWEST_FOR_A_FACTOR or max(values[:, genes].max(), lines.max()) > LARGEST_LOG:
        return ones
    values, lines, center = values[:, genes], lines[:, genes], center[genes]

    # The steadier of two levels counts. Over a whole transcriptome, TPM's total hardly varies.
    levels = [
        [np.median(one - center, axis=1) for one in (values, lines)],
        [np.log2(np.exp2(one).sum(axis=1)) for one in (values, lines)],
    ]
    of_samples, of_lines = min(levels, key=lambda level: level[1].std())

    def is_odd(level: np.ndarray, share: float) -> np.ndarray:
        low, usual, high = np.quantile(of_lines, [share, 0.5, 1 - share])
        return (np.abs(level - usual) >= _LEAST_FACTOR) & ((level < low) | (level > high))

    has_one = is_odd(of_samples, 0)
    if len(values) >= _MANY_SAMPLES and is_odd(np.median(of_samples), _ODD):
        has_one = np.abs(of_samples - np.median(of_lines)) > np.abs(
            of_samples - np.median(of_samples)
        )
    return np.where(has_one, np.exp2(of_samples - np.median(of_lines)), 1)


def at_training_depth(values: np.ndarray, training: TrainingExpression) -> np.ndarray:
    """Divide each sample's logged counts by its median ratio to the training genes' means.

    A sample's depth then rests neither on the other samples, nor on which genes its file has.
    """
    factors = np.ones(len(values))
    for k, sample in enumerate(values):
        genes = (training.center > _WELL_EXPRESSED) & (sample > 0)
        if genes.sum() >= _FEWEST_FOR_A_DEPTH:
            factors[k] = np.median(
                (np.exp2(sample[genes]) - 1) / (np.exp2(training.center[genes]) - 1)
            )
    return divided(values, factors, training)


def divided(values: np.ndarray, factors: np.ndarray, training: TrainingExpression) -> np.ndarray:
    """Return samples × genes on training's scale, with each sample divided by its factor."""
    if not _is_logged(training):
        return values / factors[:, None]
    if (values < 0).any():  # so these are not log2(1 + x)
        return values - np.log2(factors)[:, None]
    return np.log2(1 + (np.exp2(values) - 1) / factors[:, None])


def _is_logged(training: TrainingExpression) -> bool:
    return bool(training.center.max(initial=0) <= LARGEST_LOG)


def bridge_scale(
    panel: np.ndarray, training: TrainingExpression, source: str, notes: list[Note]
) -> TrainingExpression:
    """Return each gene's mean and spread in a `panel` of samples × the training genes.

    The mean is NaN for a gene that the panel lacks, or holds constant.
    """
    if len(panel) < COHORT:
        raise InputError(
            f"{source} has {len(panel)} samples, and a bridge needs at least {COHORT}; "
            f"{_LARGE_BRIDGE} or more are better. Give a larger panel, or leave "
            "`bridge_expression` unset."
        )
    if len(panel) < _LARGE_BRIDGE:
        text = f"the bridge has only {len(panel)} samples, so its correction is rough."
        notes.append(warning(Code.HARMONIZED, text))
    Z, center, scale = standardize_columns(panel)
    is_usable = np.nan_to_num(Z).any(axis=0) & ((~np.isnan(panel)).sum(axis=0) >= COHORT)
    lines = np.nan_to_num(Z[:: 1 + len(Z) // _BRIDGE_LINES])
    return TrainingExpression(training.genes, np.where(is_usable, center, np.nan), scale, lines)


def harmonize_by_bridge(
    bridge: TrainingExpression,
    values_in: Callable[[Form], np.ndarray],
    usual: np.ndarray,
    kind: np.ndarray,
    training: TrainingExpression,
    mode: str,
    names: list[str],
) -> Harmonized:
    """Harmonise the samples onto the bridge's scale, and then gene by gene onto training's.

    Under `auto`, a sample that is on the training scale already is left alone.
    """
    before, logged = _in_forms(values_in, usual), _in_forms(values_in, kind)
    measured = ~np.isnan(before).all(axis=0)
    if not (genes := measured & ~np.isnan(bridge.center)).any():
        raise InputError(
            "`bridge_expression` has none of the genes that the samples and training share, such "
            f"as {some(training.genes[measured], 4)}. Give a panel that has them."
        )
    bridge, target = bridge.only(genes), training.only(genes)
    crosses = np.ones(len(names), bool)
    if mode == "auto":
        is_nearer = _surprise(logged[:, genes], bridge) < _surprise(before[:, genes], target)
        crosses = is_nearer | misfit(before, training).is_off

    values, each = before.copy(), np.full(len(names), "none", object)
    uses_cohort, notes = np.zeros(len(names), bool), list[Note]()
    if left := np.array(names)[~crosses].tolist():
        text = f"{some(left)} fit the training scale better than the bridge's, and are left alone."
        notes.append(info(Code.HARMONIZED, text))
    if crosses.any():
        on_bridge = harmonize(
            lambda form: values_in(form)[np.ix_(crosses, genes)],
            usual=np.array([Form.PLAIN] * crosses.sum(), object),
            kind=kind[crosses],
            training=bridge,
            mode=mode,
            judged=np.ones(genes.sum(), bool),
            names=np.array(names)[crosses].tolist(),
        )
        Z = np.clip((on_bridge.values - bridge.center) / bridge.scale, -_FURTHEST, _FURTHEST)
        values[np.ix_(crosses, genes)] = target.center + target.scale * Z
        values[np.ix_(crosses, ~genes)] = np.nan
        each[crosses] = [f"{done}+bridge".removeprefix("none+") for done in on_bridge.each]
        uses_cohort[crosses] = on_bridge.uses_cohort
        notes += _notes(on_bridge, lost=int((measured & ~genes).sum()))
    if crosses.all():
        before = np.where(genes, before, np.nan)
    return Harmonized(before, values, all_done(each), notes, each.astype(str), uses_cohort)


def _surprise(values: np.ndarray, scale: TrainingExpression) -> np.ndarray:
    """Return each sample's negative log likelihood.

    Laplace's tails keep a few genes from deciding.
    """
    deviations = np.sqrt(2) * np.abs(values - scale.center) / scale.scale
    return np.nansum(deviations + np.log(scale.scale), axis=1)


def _notes(on_bridge: Harmonized, lost: int) -> list[Note]:
    text = (
        f"The bridge put {len(on_bridge.values):,} of the samples on the training scale, by each "
        "gene's centre and spread."
    )
    if lost:
        text += f" {lost:,} genes that it lacks, or holds constant, count as missing."
    first = [
        Note(f"{note.text} (Here the bridge stands for training.)", note.code, note.level)
        for note in on_bridge.notes
    ]
    return [*first, info(Code.HARMONIZED, text)]
