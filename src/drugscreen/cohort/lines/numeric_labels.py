"""Families and batches that a matrix gives by number, and that were therefore read as a drug."""

from dataclasses import replace

import numpy as np

from drugscreen.cohort.lines.axis import LineAxis
from drugscreen.core.headings import OCCASION, PARENT
from drugscreen.core.names import loose
from drugscreen.readers.tables.relation_columns import is_named, may_give_relations
from drugscreen.settings import Options


def without_labels_among_drugs(axis: LineAxis, options: Options) -> LineAxis:
    """Return a screen's axis, with any "drug" that numbers families or batches made a label."""
    matrix = axis.matrix
    names = next(iter(matrix.rows.values()))
    is_label = np.array([_numbers_relations(name, options) for name in names])
    if matrix.treatments or is_label.all() or not is_label.any():
        return axis
    labels = {
        names[row]: ["" if np.isnan(value) else f"{value:.15g}" for value in matrix.values[row]]
        for row in np.flatnonzero(is_label)
    }
    rows = {key: np.array(cells)[~is_label].tolist() for key, cells in matrix.rows.items()}
    values, columns = matrix.values[~is_label], matrix.columns | labels
    return replace(axis, matrix=replace(matrix, values=values, rows=rows, columns=columns))


def _numbers_relations(name: str, options: Options) -> bool:
    if PARENT.fullmatch(loose(name)):  # among drugs, this may be the parent compound
        return is_named(name, "groups", options)
    return may_give_relations(name, options) or bool(OCCASION.fullmatch(loose(name)))
