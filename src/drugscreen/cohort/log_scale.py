"""Putting expression on a log scale: whether a sample needs it, and correcting counts for depth."""

from dataclasses import replace
from enum import StrEnum

import numpy as np

from drugscreen.core.matrix import LARGEST_USUAL_LOG, Matrix, looks_logged, refuse_placeholders
from drugscreen.core.notes import Code, InputError, info, some, warning

LARGEST_LOG = 100  # log-scale values stay far below this
FEWEST_FOR_A_FORM = 30  # genes, from which a sample's own values tell its form
_FEWEST_GENES = 10  # for a median ratio
_MILLION = 1e6
_SAME_TOTAL = 0.05  # the share by which totals of TPM may differ, if a few genes were removed
_UNEVEN_DEPTH = 0.2  # the standard deviation of the samples' log2 depths
_DEPTH_ERRORS = 3  # and in the standard errors of one depth


class Form(StrEnum):
    """What is done to a sample's values to put them on a log scale."""

    PLAIN = "plain"
    LOG = "log"
    LOG_CPM = "log CPM"

    @property
    def formula(self) -> str:
        """The transformation, in words."""
        return _FORMULAS[self]

    def record(self) -> dict[str, object]:
        """Return the entries under which a stored file keeps the form of its training data."""
        return {"log_expression": self is not Form.PLAIN, "expression_form": self.value}


_FORMULAS = {
    Form.PLAIN: "the values as they are",
    Form.LOG: "log2(1 + x)",
    Form.LOG_CPM: "log2(1 + x per million), with each sample's depth from its median ratio",
}


def on_log_scale(matrix: Matrix, log: bool | None) -> tuple[Matrix, Form]:
    """Return genes × training samples on a log scale, and the form that the unlogged ones took.

    `log` is the setting `log_expression`. With None, each sample is judged by its own values.
    """
    values, names = matrix.values, next(iter(matrix.columns.values()))
    refuse_placeholders_in(matrix)
    if log is False:
        text = f"{matrix.source} seems not to be logged, but log_expression=false leaves it so."
        notes = [warning(Code.UNLOGGED, text)] if looks_like_counts(values) else []
        return replace(matrix, notes=matrix.notes + notes), Form.PLAIN
    if matrix.is_logged or (log and looks_logged(values)):
        note = info(Code.UNITS, f"{matrix.source} is logged already, and not logged again.")
        return replace(matrix, notes=matrix.notes + [note] * bool(log)), Form.PLAIN
    _refuse_negatives(matrix, log)
    forms = forms_of(values)
    unlogged = np.full(len(names), True) if log else forms != Form.PLAIN
    if not unlogged.any():
        return matrix, Form.PLAIN

    are_counts = (forms[unlogged] == Form.LOG_CPM).all() and len(values) >= _FEWEST_GENES
    form = Form.LOG_CPM if are_counts or _depths_differ(values[:, unlogged]) else Form.LOG
    logged = np.where(unlogged, in_form(values, form, unlogged), values).astype(values.dtype)
    which = "The samples" if unlogged.all() else some(np.array(names)[unlogged].tolist())
    note = info(Code.UNLOGGED, f"{which} of {matrix.source} are modelled as {form.formula}.")
    return replace(matrix, values=logged, notes=[*matrix.notes, note]), form


def refuse_placeholders_in(matrix: Matrix) -> None:
    """Refuse genes × samples in which a number such as −999 stands for a missing value."""
    genes, samples = (next(iter(labels.values())) for labels in (matrix.rows, matrix.columns))

    def name_of(cell: int) -> str:
        return f"{genes[cell // len(samples)]}, {samples[cell % len(samples)]}"

    refuse_placeholders(matrix.values, matrix.source, name_of)


def _refuse_negatives(matrix: Matrix, log: bool | None) -> None:
    """Refuse values that need a logarithm, or are to get one, but cannot have it."""
    lowest, highest = np.fmin.reduce(matrix.values, None), np.fmax.reduce(matrix.values, None)
    if log and lowest < 0:
        raise InputError(
            f"{matrix.source} has negative values, such as {lowest:g}, so it does not hold counts. "
            "Unset `log_expression`, or give counts."
        )
    if lowest < 0 and highest > LARGEST_LOG:
        raise InputError(
            f"{matrix.source} reaches {highest:,.0f}, so it is not logged, but its negative values "
            f"({lowest:g}) have no logarithm. Give it on a log scale, or set log_expression=false "
            "to model it as it is."
        )


def looks_like_counts(values: np.ndarray) -> bool:
    """Return whether the values seem not to be logged, as counts and TPM are not."""
    return bool(np.fmax.reduce(values, None) > LARGEST_LOG and np.fmin.reduce(values, None) >= 0)


def form_of(values: np.ndarray) -> Form:
    """Return what would put these values on a log scale. Unlogged values are large, or skewed."""
    some = values[:: 1 + values.size // 2_000_000]
    some = some[~np.isnan(some)]
    if not some.size or some.min() < 0 or some.max() <= LARGEST_USUAL_LOG:
        return Form.PLAIN
    if not (some.max() > LARGEST_LOG or some.mean() > 2 * np.median(some)):
        return Form.PLAIN
    return Form.LOG_CPM if (some == some.round()).all() else Form.LOG


def forms_of(values: np.ndarray) -> np.ndarray:
    """Return the `Form` that each column needs.

    If most are unlogged, so is a sample that could be either: one that has few genes, or is too
    large for a usual logarithm.
    """
    forms = np.array([form_of(column) for column in values.T], object)
    is_plain = forms == Form.PLAIN
    if is_plain.mean() < 0.5:
        follows = ~(values < 0).any(axis=0)
        if len(values) >= FEWEST_FOR_A_FORM:
            follows &= is_plain & (np.fmax.reduce(values) > LARGEST_USUAL_LOG)
        if follows.any():
            forms[follows] = form_of(values[:, ~is_plain])
    return forms


def in_form(values: np.ndarray, form: Form, counted: np.ndarray) -> np.ndarray:
    """Apply a form to genes × samples. Only the `counted` samples are corrected for depth."""
    if form is Form.PLAIN:
        return values
    if form is Form.LOG_CPM:
        values = values.astype(float)
        values[:, counted] = _per_million(values[:, counted])
    return np.log2(1 + values.clip(min=0))  # a sample with negative values is never taken so


def _per_million(counts: np.ndarray) -> np.ndarray:
    """Convert genes × samples of counts to counts per million.

    A sample's depth is its median ratio to the others, as a few abundant genes would sway a total.
    """
    depth = np.nansum(counts, axis=0, dtype=float)
    filled = depth > 0
    if len(ratios := _log_ratios(counts[:, filled])) >= _FEWEST_GENES:
        factors = np.exp2(np.median(ratios, axis=0))
        depth[filled] = factors * np.median(depth[filled] / factors)
    return counts / np.where(filled, depth, 1) * _MILLION


def _depths_differ(values: np.ndarray) -> bool:
    """Return whether samples differ by a factor in all genes, as estimated counts and FPKM do.

    TPM of all genes have one total, and are left as they are.
    """
    totals, ratios = np.nansum(values, axis=0, dtype=float), _log_ratios(values)
    if len(ratios) < FEWEST_FOR_A_FORM or np.ptp(totals) < _SAME_TOTAL * np.median(totals):
        return False
    depths = np.median(ratios, axis=0)
    error = (ratios - depths).std() / np.sqrt(len(ratios))
    return bool(depths.std() > max(_UNEVEN_DEPTH, _DEPTH_ERRORS * error))


def _log_ratios(values: np.ndarray) -> np.ndarray:
    """Return log2 of each value over its gene's geometric mean, for genes that all samples have."""
    logs = np.log2(values[(values > 0).all(axis=1)])
    return logs - logs.mean(axis=1, keepdims=True) if logs.size else logs
