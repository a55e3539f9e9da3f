"""Long tables, which have a row for each measurement: finding their columns, and loading them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from re import Pattern

import numpy as np

from drugscreen.core.headings import DOSE, heads_doses
from drugscreen.core.names import loose, one_spelling_each, text, used_width, written
from drugscreen.core.notes import InputError, SettingError, some
from drugscreen.core.statistics import grouped
from drugscreen.core.units import WrittenUnits
from drugscreen.readers.tables import files
from drugscreen.readers.tables.body import read_bulk
from drugscreen.readers.tables.numbers import Numbers, is_fraction, is_text
from drugscreen.readers.tables.table import Table

_FEWEST_FRACTIONS = 2  # one may be a name, as the lines 1.1 and 4.1 have
_CHUNK = 20_000  # rows at a time
# By setting: what its column holds, and a heading that says so.
_SUBJECTS = {
    "cell_line_column": ("cell lines", "cell_line"),
    "drug_column": ("drugs", "drug"),
    "response_column": ("response", "response"),
    "signal_column": ("wells' signal", "signal"),
    "expression_column": ("values", "value"),
}


@dataclass(frozen=True)
class Header:
    """The header of a long table: its row's `number`, and the `names` of its columns."""

    table: Table
    number: int
    names: list[str]

    def find(self, chosen: str | None, usual: Sequence[str] = ()) -> list[int]:
        """Return the columns named `chosen`, or by default those of `usual` names, best first."""
        if chosen in self.names:
            return [i for i, name in enumerate(self.names) if name == chosen]
        keys = [loose(name) for name in self.names]
        wanted = [loose(chosen)] if chosen else dict.fromkeys(usual)
        return [i for key in wanted for i, have in enumerate(keys) if have == key]

    def like(self, pattern: Pattern[str]) -> list[int]:
        """Return the columns whose loose names match, in the order of their names."""
        found = [i for i, name in enumerate(self.names) if pattern.fullmatch(loose(name))]
        return sorted(found, key=self.names.__getitem__)

    @cached_property
    def doses(self) -> list[int]:
        """The columns that are headed as doses, the plainest headings first."""
        others = [i for i, name in enumerate(self.names) if heads_doses(name)]
        return list(dict.fromkeys(self.like(DOSE) + others))

    def first_cells(self, column: int) -> list[str]:
        """Return the text that a column has in the table's first rows."""
        below = (cells for number, cells in self.table.top if number > self.number)
        return [text(cells[column]) for cells in below if column < len(cells)]

    def naming(self, columns: Sequence[int]) -> list[int]:
        """Return those of these columns that can hold names, as one of measurements cannot."""
        return [i for i in columns if not holds_fractions(self.first_cells(i))]

    def require(
        self, key: str, chosen: str | None, usual: Sequence[str] = (), unclaimed: Sequence[int] = ()
    ) -> list[int]:
        """Return the columns that `find` gives, or else the only `unclaimed` one, or else raise.

        `key` is the setting that the error offers as a remedy.
        """
        found = self.find(chosen, usual) or (
            list(unclaimed) if len(unclaimed) == 1 and not chosen else []
        )
        if not found:
            place, offer = (
                self.table.place(self.number),
                f"`{key}` to one of {some(self.names, 30)}",
            )
            if chosen:
                raise InputError(f"{place}: there is no column {chosen!r}. Set {offer}.")
            raise SettingError(
                f"{place}: no column is known to hold the {_SUBJECTS[key][0]}.",
                edit=f"Head that column `{_SUBJECTS[key][1]}`.",
                **{key: f"Or set {offer}."},
            )
        if self.names.count(self.names[found[0]]) > 1:
            raise InputError(
                f"{self.table.place(self.number)}: the column {self.names[found[0]]!r} is there "
                "twice. Rename one."
            )
        return found

    def unclaimed(self, known: Sequence[int]) -> tuple[list[int], list[int]]:
        """Return the named columns that are not `known`: those of words, and those of numbers."""
        table = self.table
        below = [table.fitted(row, len(self.names)) for row in table.top if row[0] > self.number]
        others = [i for i, name in enumerate(self.names) if name and i not in known]
        wordy = [i for i in others if 2 * sum(is_text(cells[i]) for cells in below) > len(below)]
        return wordy, [i for i in others if i not in wordy]


def holds_fractions(cells: Sequence[str]) -> bool:
    """Return whether these cells are numbers, of which several differ after the decimal mark."""
    fractions = set(filter(is_fraction, cells))
    return len(fractions) >= min(_FEWEST_FRACTIONS, len(cells) or 1) and not any(
        map(is_text, cells)
    )


def headers(table: Table, fewest_columns: int = 3) -> Iterator[Header]:
    """Yield each of a table's first rows that has cells enough to be its header."""
    for k, (number, cells) in enumerate(table.top):
        names, following = list(map(written, cells[: used_width(cells)])), table.top[k + 1 : k + 4]
        if len(names) >= fewest_columns:
            row_names = following and all(used_width(row) == len(cells) + 1 for _, row in following)
            yield Header(table, number, ["", *names] if row_names else names)  # as R writes them


@dataclass(frozen=True)
class Column:
    """A column of text, stored as codes: row i holds `levels[codes[i]]`."""

    heading: str
    levels: list[str]
    codes: np.ndarray

    @classmethod
    def of(cls, heading: str, cells: Sequence[str]) -> "Column":
        """Make a column from its cells."""
        code = {level: k for k, level in enumerate(dict.fromkeys(cells))}
        return cls(heading, list(code), np.array([code[cell] for cell in cells], np.int32))

    def at(self, rows: np.ndarray) -> list[str]:
        """Return the text in these rows."""
        return [self.levels[code] for code in self.codes[rows]]

    def cells(self) -> list[str]:
        """Return the text in every row."""
        return list(map(self.levels.__getitem__, self.codes.tolist()))

    def with_one_spelling_each(self) -> "Column":
        """Return a column of experiments, batches or the like, as `one_spelling_each` has them."""
        return Column.of(self.heading, one_spelling_each(self.levels)).take(self.codes)

    def take(self, rows: np.ndarray) -> "Column":
        """Return a column of these rows, which may repeat."""
        return Column(self.heading, self.levels, self.codes[rows])

    @property
    def is_filled(self) -> np.ndarray:
        """Whether each row has any text."""
        return np.not_equal(self.levels, "")[self.codes]


@dataclass(frozen=True)
class Rows:
    """The loaded columns of a long table, by position. `numbers` are the file's row numbers."""

    table: Table
    numbers: np.ndarray
    words: dict[int, Column]
    values: dict[int, np.ndarray]
    units: dict[int, WrittenUnits] = field(default_factory=dict)  # those written in the cells

    def where(self, keep: np.ndarray) -> "Rows":
        """Return only the rows at which `keep` is true."""
        if keep.all():
            return self
        words = {i: column.take(keep) for i, column in self.words.items()}
        values = {i: column[keep] for i, column in self.values.items()}
        units = {i: written.take(keep) for i, written in self.units.items()}
        return Rows(self.table, self.numbers[keep], words, values, units)

    def place(self, row: int | np.integer) -> str:
        """Return where a row stands in the file, for a message."""
        return self.table.place(int(self.numbers[row]))

    def groups(self, columns: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Group the rows by these columns. Return each row's group, and each group's first row."""
        return grouped(*(self.words[i].codes for i in columns))

    def labels(self, columns: Sequence[int], rows: np.ndarray) -> dict[str, list[str]]:
        """Return these rows' cells by heading. A repeated heading becomes `column N`."""
        found: dict[str, list[str]] = {}
        for i in columns:
            heading = self.words[i].heading
            found[f"column {i + 1}" if heading in found else heading] = self.words[i].at(rows)
        return found

    def require_names(self, columns: Sequence[int]) -> None:
        """Refuse a row in which all of these columns are empty."""
        words = [self.words[i] for i in columns]
        if (blank := ~np.any([column.is_filled for column in words], axis=0)).any():
            raise InputError(
                f"{self.place(blank.argmax())} has no {words[0].heading!r}. Fill it in, or delete "
                "the row."
            )


def load(
    header: Header,
    words: Sequence[int],
    values: dict[int, Numbers],
    axes: tuple[int, int],
    most_pairs: int,
    as_written: Collection[int] = (),
) -> Rows:
    """Load these columns of words and of values.

    `axes` are the two columns that will label a matrix. It may have `most_pairs` cells. Words are
    taken as names, but for those `as_written`, which are yet to be read as numbers.
    """
    table, names = header.table, header.names
    if (plain := _load_in_bulk(header, words, values, as_written)) and (
        len(plain.words[axes[0]].levels) * len(plain.words[axes[1]].levels) <= most_pairs
    ):
        return plain
    # The header comes again where one table was pasted below another.
    rows = (row for row in table.rows_below(header.number) if row[1][: len(names)] != names)
    levels: dict[int, dict[str, int]] = {i: {} for i in words}
    parts: dict[int, list[np.ndarray]] = {i: [] for i in (-1, *words, *values)}
    while chunk := list(islice(rows, _CHUNK)):
        places = [number for number, _ in chunk]
        cells = list(zip(*(table.fitted(row, len(names)) for row in chunk), strict=True))
        parts[-1].append(np.array(places, np.int32))
        for i, known in levels.items():
            spell = written if i in as_written else text
            code = {c: known.setdefault(spell(c), len(known)) for c in dict.fromkeys(cells[i])}
            parts[i].append(np.fromiter(map(code.__getitem__, cells[i]), np.int32, len(chunk)))
        for i, numbers in values.items():
            parts[i].append(numbers.read_column(list(cells[i]), places, names[i]))
        if len(levels[axes[0]]) * len(levels[axes[1]]) > most_pairs:
            what = f"pairs of {names[axes[0]]!r} and {names[axes[1]]!r}"
            raise files.too_large(table.place(), what, most_pairs)
    if not parts[-1]:
        raise InputError(
            f"{table.place(header.number)} is a header with no rows below it. Export it again."
        )
    for numbers in values.values():
        numbers.finish()
    whole = {i: np.concatenate(parts.pop(i)) for i in list(parts)}
    columns = {i: Column(names[i], list(known), whole[i]) for i, known in levels.items()}
    units = {i: numbers.written_units() for i, numbers in values.items() if numbers.with_units}
    return Rows(table, whole[-1], columns, {i: whole[i] for i in values}, units)


def _load_in_bulk(
    header: Header, words: Sequence[int], values: dict[int, Numbers], as_written: Collection[int]
) -> Rows | None:
    table, names = header.table, header.names
    if not values or values.keys() & set(words):
        return None
    reader = next(iter(values.values()))
    bulk = read_bulk(
        table,
        header.number,
        len(names),
        list(values),
        float,
        reader.decimal,
        words=words,
        as_written=as_written,
    )
    if not (bulk and bulk.names_every_row(words)):  # an empty row is no row
        return None
    if not reader.usual and (bulk.values % 1 > 0).any():  # the point may part thousands
        return None
    size = len(bulk.values)
    return Rows(
        table,
        numbers=np.arange(bulk.first, bulk.first + size, dtype=np.int32),
        words={i: Column(names[i], bulk.levels[i], bulk.codes[i]) for i in words},
        values=dict(zip(values, np.ascontiguousarray(bulk.values.T), strict=True)),
        units={
            i: WrittenUnits.same(None, size) for i, reader in values.items() if reader.with_units
        },
    )


def unlike_repeats(
    rows: Rows, keys: Sequence[np.ndarray], values: np.ndarray, columns: Sequence[int]
) -> Iterator[tuple[Column, np.ndarray]]:
    """Find the columns in which rows differ that have the same keys but unequal values.

    Yield each such column, with one pair of rows that shows it.
    """
    if not columns:
        return
    measured = np.flatnonzero(~np.isnan(values))
    group, first = grouped(*(key[measured] for key in keys))
    first = measured[first[group]]
    unequal = np.bincount(group, values[measured] != values[first])[group] > 0
    for column in sorted((rows.words[i] for i in columns), key=lambda column: column.heading):
        if (differs := unequal & (column.codes[measured] != column.codes[first])).any():
            yield column, np.array([first[differs.argmax()], measured[differs.argmax()]])


def refuse_unlike_repeats(
    rows: Rows,
    keys: Sequence[np.ndarray],
    values: np.ndarray,
    unknown: Sequence[int],
    remedy: str = "keep the rows of one kind",
    **offers: str,
) -> None:
    """Refuse to average rows with the same keys if an `unknown` column tells them apart."""
    for column, pair in unlike_repeats(rows, keys, values, unknown):
        a, b = column.at(pair)
        raise SettingError(
            f"{rows.place(pair[1])} repeats an earlier row, but its column {column.heading!r} has "
            f"{b!r} for {a!r}.",
            edit=f"If the rows are true repeats, delete that column; if not, {remedy}.",
            average_over="Or average them, by adding it to `average_over`.",
            **offers,
        )
