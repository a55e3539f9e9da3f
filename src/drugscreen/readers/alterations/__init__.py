"""Mutations and copy number: a matrix, or a long table such as a MAF."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from drugscreen.core.errors import InputError, offering
from drugscreen.core.headings import CELL_LINE, LABELS, NOTE
from drugscreen.core.matrix import Matrix
from drugscreen.core.names import loose, text
from drugscreen.readers.alterations.variant_classes import Call, call_of
from drugscreen.readers.alterations.variant_lists import (
    notes_on_classes,
    read_variants,
    variants_header,
)
from drugscreen.readers.expression import declared_matrix, expression_in
from drugscreen.readers.expression.long import expression_header
from drugscreen.readers.tables.files import open_file
from drugscreen.readers.tables.numbers import is_text
from drugscreen.readers.tables.quality_flags import is_flag_heading
from drugscreen.readers.tables.table import Row, Table, only_table, open_tables, used_width
from drugscreen.settings import Options

_AS_NUMBER = {Call.MUTATED: "1", Call.HARMLESS: "0"}


def read_copy_number(path: Path, options: Options) -> Matrix:
    """Read copy number from a matrix or a long table.

    It follows `expression_column` if the file has that column, and `average_over`.
    """
    file = open_file(path, options.encoding)
    with offering("average_over"):
        if matrix := declared_matrix(file, None):
            return matrix
        table, chosen = only_table(open_tables(file)), options.expression_column
        header = expression_header(table)
        column = chosen if header and header.find(chosen) else None
        applicable = Options(expression_column=column, average_over=options.average_over)
        return expression_in(table, applicable)


def read_mutations(path: Path, options: Options) -> Matrix:
    """Read mutations as a matrix: 1 for mutated, 0 for wild type, and NaN for not measured."""
    file = open_file(path, options.encoding)
    with offering():
        if not (matrix := declared_matrix(file, None)):
            table = only_table(open_tables(file))
            if header := variants_header(table):
                return read_variants(header)
            matrix = _matrix_of_words(table)
    if np.isnan(matrix.values).any() and not (matrix.values == 0).any():
        raise InputError(
            f"{path} has empty cells and no wild type. An empty cell means not measured, so write "
            "WT or 0 where a gene was sequenced and is not mutated."
        )
    return replace(matrix, values=np.sign(np.abs(matrix.values)))


def _matrix_of_words(table: Table) -> Matrix:
    """Read a matrix whose cells may be words, such as WT or V600E. Known words become 0 or 1."""
    widest = max(used_width(cells) for _, cells in table.top)
    start, header = next(row for row in table.top if used_width(row[1]) >= max(widest - 1, 2))
    shift = widest - used_width(header)  # R writes no heading over the rows' names
    # A line's name, such as T47D, can look like a change to a protein.
    labels = {i for i, name in enumerate(header, shift) if _is_no_gene(text(name))}
    first_column = (text(cells[0]) for number, cells in table.top if number > start)
    if not labels or any(call_of(cell) is Call.UNKNOWN for cell in first_column):
        labels.add(0)
    seen: Counter[str] = Counter()

    @cache
    def as_number(cell: Any) -> str | None:
        return _AS_NUMBER.get(call_of(text(cell))) if is_text(cell) else None

    def rows() -> Iterator[Row]:
        seen.clear()
        for number, cells in table.read():
            if number > start and cells and loose(text(cells[0])) not in CELL_LINE:
                cells = list(cells)
                for i, cell in enumerate(cells):
                    if isinstance(cell, str | bool) and i not in labels and as_number(str(cell)):
                        cells[i] = as_number(str(cell))
                        seen[text(cell)] += 1
            yield number, cells

    matrix = expression_in(replace(table, read=rows), Options())
    counts = {c: Counter({w: n for w, n in seen.items() if call_of(w) is c}) for c in Call}
    matrix.notes.extend(notes_on_classes(counts, "cells", table.file.path.name))
    return matrix


def _is_no_gene(heading: str) -> bool:
    key = loose(heading)
    is_profile_flag = key.startswith("isdefault")
    return key in LABELS or bool(NOTE.fullmatch(key)) or is_flag_heading(key) or is_profile_flag
