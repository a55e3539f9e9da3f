"""A screen: long (a row for each measurement) or wide (a matrix of lines and drugs)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile
from pathlib import Path

import numpy as np

from drugscreen.errors import InputError, some
from drugscreen.readers import files
from drugscreen.readers.files import open_file
from drugscreen.readers.headings import CELL_LINE, DRUG, MEASURE, TISSUE
from drugscreen.readers.matrix import Matrix, read_matrix
from drugscreen.readers.names import loose, text
from drugscreen.readers.numbers import Numbers, is_text
from drugscreen.readers.options import Options
from drugscreen.readers.tables import Table, only_table, open_tables, used_width

_SHEET = "Set `response_sheet` to one of them."


def read_response(path: Path, options: Options) -> Matrix:
    tables = open_tables(
        open_file(path, options.encoding), options.response_sheet, "response_sheet"
    )
    if long := [header for table in tables if (header := _long_header(table, options))]:
        best = min(header.rank() for header in long)
        long = [header for header in long if header.rank() == best]
        # Barretina's workbook has many sheets, and the paper names this one.
        long = [header for header in long if header.table.sheet == "Table S11"] or long
        only_table([header.table for header in long], _SHEET)
        return _read_long(long[0])

    table = only_table(tables, _SHEET)
    remedy = "name its columns with `cell_line_column`, `drug_column` and `response_column`"
    if options.drug_column or options.response_column:
        raise InputError(
            f"{table.place()} has no header with a drug column and a cell line or response "
            f"column; its first row is {some(table.top[0][1], 20)}. If it is a long table, "
            f"{remedy}. If it is a matrix, leave these unset."
        )
    return read_matrix(table, options.decimal, np.float64, remedy)


@dataclass(frozen=True)
class _Header:
    table: Table
    number: int
    names: list[str]
    options: Options

    def find(self, chosen: str | None, usual: Sequence[str]) -> list[int]:
        """The columns that a setting names, or else the usual ones, best first."""
        if chosen in self.names:
            return [i for i, name in enumerate(self.names) if name == chosen]
        keys = [loose(name) for name in self.names]
        wanted = [loose(chosen)] if chosen else usual
        return [i for key in wanted for i, have in enumerate(keys) if have == key]

    def rank(self) -> int:
        found = self.find(self.options.response_column, MEASURE)
        if found and self.options.response_column:
            return 0
        return MEASURE.index(loose(self.names[found[0]])) if found else len(MEASURE)

    def require(self, key: str, usual: Sequence[str], spare: list[int]) -> list[int]:
        """As `find`; failing that, the only column that it could be."""
        chosen = getattr(self.options, key)
        found = self.find(chosen, usual) or (spare if len(spare) == 1 and not chosen else [])
        if not found:
            problem = f"there is no column {chosen!r}" if chosen else "a column is not recognised"
            raise InputError(
                f"{self.table.place(self.number)}: {problem}. Set `{key}` to one of "
                f"{some(self.names, 30)}."
            )
        if self.names.count(self.names[found[0]]) > 1:
            raise InputError(
                f"{self.table.place(self.number)}: the column {self.names[found[0]]!r} is there "
                "twice. Rename one."
            )
        return found


def _long_header(table: Table, options: Options) -> _Header | None:
    for number, cells in table.top:
        header = _Header(table, number, [text(c) for c in cells[: used_width(cells)]], options)
        others = header.find(options.cell_line_column, CELL_LINE) + header.find(None, CELL_LINE)
        others += header.find(options.response_column, MEASURE)
        if len(header.names) > 2 and others and header.find(options.drug_column, DRUG):
            following = [row for at, row in table.top if at > number]
            if following and all(used_width(row) == len(cells) + 1 for row in following[:3]):
                header.names.insert(0, "")  # R's row names
            return header
    return None


def _read_long(header: _Header) -> Matrix:
    table, names = header.table, header.names
    below = [table.fitted(row, len(names)) for row in table.top if row[0] > header.number]
    drug = header.require("drug_column", DRUG, [])[0]
    tissues = header.find(None, TISSUE)[:1]
    known = {drug, *tissues, *header.find(None, (*DRUG, *CELL_LINE, *MEASURE))}
    spare = [i for i, name in enumerate(names) if name and i not in known]
    wordy = [i for i in spare if 2 * sum(is_text(cells[i]) for cells in below) > len(below)]
    labels = header.require("cell_line_column", CELL_LINE, wordy)
    labels += [i for i in header.find(None, CELL_LINE) if i not in labels]
    numeric = [i for i in spare if i not in wordy + labels]
    measure, *others = header.require("response_column", MEASURE, numeric)

    numbers = Numbers(table, header.options.decimal)
    drugs: dict[str, int] = {}
    lines: dict[tuple[str, ...], int] = {}
    places, values = [], []
    for row in dropwhile(lambda row: row[0] <= header.number, table.rows()):
        cells = table.fitted(row, len(names))
        line, name = tuple(text(cells[i]) for i in labels + tissues), text(cells[drug])
        if not (name and any(line[: len(labels)])):
            raise InputError(
                f"{table.place(row[0])} has no {names[labels[0] if name else drug]!r}. Fill it "
                "in, or delete the row."
            )
        places.append((drugs.setdefault(name, len(drugs)), lines.setdefault(line, len(lines))))
        values.append(numbers.read([cells[measure]], row[0], [names[measure]])[0])
    numbers.finish()
    if len(drugs) * len(lines) > files.MAX_VALUES // 10:
        raise files.too_large(table.place(), "drug and line pairs", files.MAX_VALUES // 10)

    measured = ~np.isnan(values)
    total, count = np.zeros((2, len(drugs), len(lines)))
    np.add.at(total, tuple(np.transpose(places)), np.nan_to_num(values))
    np.add.at(count, tuple(np.transpose(places)), measured)
    notes = [*table.file.notes, f"The response is the column {names[measure]!r}."]
    if others:
        notes[-1] += f" `response_column` can choose {some(names[i] for i in others)} instead."
    if repeats := int((count > 1).sum()):
        notes.append(f"{repeats:,} drug and line pairs were measured more than once and averaged.")
    columns = {names[i]: [line[k] for line in lines] for k, i in enumerate(labels + tissues)}
    mean = total / np.where(count > 0, count, np.nan)
    return Matrix(table.place(), mean, {"drug": list(drugs)}, columns, True, names[measure], notes)
