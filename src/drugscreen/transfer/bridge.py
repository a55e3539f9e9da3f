"""Correcting each gene of even one sample, by a large panel on that sample's platform."""

from collections.abc import Callable

import numpy as np

from drugscreen.cohort.genes.forms import Form
from drugscreen.core.errors import InputError, some
from drugscreen.core.notes import Code, Note, info, warning
from drugscreen.learn.training_expression import TrainingExpression
from drugscreen.transfer.harmonize import Harmonized, all_done, harmonize, in_forms
from drugscreen.transfer.scales import COHORT, misfit
from saddlenet.scaling import standardize_columns

_LARGE = 50  # samples; a smaller panel gives each gene's spread only roughly
_LINES = 400  # of the panel, with which a sample's scale is compared
_FURTHEST = 5  # standard deviations. A gene that is silent in the panel has next to no spread.


def bridge_scale(
    panel: np.ndarray, training: TrainingExpression, source: str, notes: list[Note]
) -> TrainingExpression:
    """Return each gene's mean and spread in a `panel` of samples × the training genes.

    The mean is NaN for a gene that the panel lacks, or holds constant.
    """
    if len(panel) < COHORT:
        raise InputError(
            f"{source} has {len(panel)} samples, and a bridge needs at least {COHORT}; "
            f"{_LARGE} or more are better. Give a larger panel, or leave `bridge_expression` unset."
        )
    if len(panel) < _LARGE:
        text = f"the bridge has only {len(panel)} samples, so its correction is rough."
        notes.append(warning(Code.HARMONIZED, text))
    Z, center, scale = standardize_columns(panel)
    is_usable = np.nan_to_num(Z).any(axis=0) & ((~np.isnan(panel)).sum(axis=0) >= COHORT)
    lines = np.nan_to_num(Z[:: 1 + len(Z) // _LINES])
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
    before, logged = in_forms(values_in, usual), in_forms(values_in, kind)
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
