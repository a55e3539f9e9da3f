"""The blocks of cells that fit a plate, wherever they stand on a sheet.

A block is laid out as the plate is, or has a column for each well and a row for each time.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from drugscreen.core.names import loose, stated, text, used_width
from drugscreen.core.notes import Code, InputError, warning
from drugscreen.readers.plates.places import MOST_COLUMNS, ROW_LETTERS, row_and_column
from drugscreen.readers.tables.numbers import is_overflow, is_text
from drugscreen.readers.tables.table import Row, Table

Grid = dict[tuple[int, int], Any]  # the filled cells, by row and column from 0

_HEIGHTS = {6: 4, 8: 6, 12: 8, 24: 16, 48: 32}  # of the usual plates, by their widths
_FEWEST_LABELS, _FEWEST_WELLS = 2, 6
_LOWEST_BARE = 8  # rows; a smaller block without labels may be a part of a plate
_NAMES_A_PLATE = re.compile(r"(plate|barcode|cell ?line|sample)( ?(name|number|id))?:?", re.I)


def _is_reading(cell: Any) -> bool:
    """Return whether a cell is a number, or a reader's mark for one beyond its range."""
    return bool(stated(text(cell))) and (not is_text(cell) or is_overflow(cell))


def holds_readings(grid: Grid) -> bool:
    """Return whether most of a grid's cells are readings, unlike those of a layout."""
    filled = [cell for cell in grid.values() if stated(text(cell))]
    return 2 * sum(map(_is_reading, filled)) > len(filled)


@dataclass(eq=False)
class Block:
    """The rows below one header, which starts in the sheet's row `number`."""

    number: int
    places: dict[int, tuple[int, int]]  # the well, in row A unless `is_by_well`, at each position
    header: list[str]  # empty, if there is none
    title: str = ""  # a line of its own above it, or its corner
    plate: str = ""  # from a line such as `Plate: KW-1`
    is_by_well: bool = False
    rows: list[Row] = field(default_factory=list)
    next_line: int = 0  # the number of the filled row that follows it, if any does

    @property
    def is_lettered(self) -> bool:
        """Whether its rows have their letters."""
        return bool(self.rows) and self.letter(self.rows[0][1]) is not None

    @property
    def counts_hours(self) -> bool:
        """Whether its readings are named by the hours that have elapsed."""
        names = list(map(loose, self.header))
        times = (cells[names.index("elapsed")] for _, cells in self.rows)
        return self.is_by_well and "elapsed" in names and all(map(_is_reading, times))

    def letter(self, cells: list[Any]) -> int | None:
        """Return the plate's row that the letter before these cells names, if they have any."""
        letter = text(_at(cells, min(self.places) - 1))
        is_after_z = letter.islower() and len(self.places) == MOST_COLUMNS  # as BMG writes AA to AF
        letter = ("A" * is_after_z + letter).upper()
        is_lettered = letter in ROW_LETTERS and not self.is_by_well and self._filled(cells)
        return ROW_LETTERS.index(letter) if is_lettered else None

    def takes_lettered(self, cells: list[Any]) -> bool:
        """Return whether a row has a letter that does not come before those of the block's rows."""
        letters = (self.letter(own) for _, own in reversed(self.rows))
        last = next((letter for letter in letters if letter is not None), -1)
        return (letter := self.letter(cells)) is not None and letter >= last

    def takes_unlettered(self, number: int, cells: list[Any]) -> bool:
        """Return whether a row without a letter is a further reading, or the plate's next row."""
        before = _at(cells, min(self.places) - 1)
        has_readings = any(map(_is_reading, self._filled(cells).values()))
        if self.is_lettered:
            is_next = number == self.rows[-1][0] + 1 and not text(before)
            return is_next and (has_readings or bool(self._label(cells)))
        is_next = bool(self.header) or number == self.rows[-1][0] + 1
        margin = cells[: min(self.places)] if self.is_by_well else [before]
        is_titled = any(is_text(cell) and not re.search(r"\d", text(cell)) for cell in margin)
        return is_next and not is_titled and (has_readings or _is_reading(before))

    def readings(self, table: Table) -> list[tuple[str, Grid]]:
        """Return each reading of the wells, with the name that the sheet gives it, if any."""
        if self.is_by_well:
            names = list(map(loose, self.header))
            times = (i for i, name in enumerate(names) if name.startswith(("elapsed", "time")))
            time = min(times, key=names.__getitem__, default=0)
            return [(text(cells[time]), self._filled(cells)) for _, cells in self.rows]
        grids: dict[int, tuple[str, Grid]] = {}
        for k, row, cells in self._lettered(table) if self.is_lettered else self._unlettered(table):
            grid = grids.setdefault(k, (self._label(cells), {}))[1]
            grid |= {(row, column): cell for (_, column), cell in self._filled(cells).items()}
        return list(grids.values())

    def _lettered(self, table: Table) -> Iterator[tuple[int, int, list[Any]]]:
        """Yield each row's reading and its row of the plate. A further one has no new letter."""
        if len(self.rows) < _FEWEST_LABELS:
            return
        if not self.header and len(self.places) not in _HEIGHTS:
            raise self._unplaced(table)
        row = k = -1
        for _, cells in self.rows:
            letter = self.letter(cells)
            row, k = (row, k + 1) if letter is None or letter == row else (letter, 0)
            yield k, row, cells

    def _unlettered(self, table: Table) -> Iterator[tuple[int, int, list[Any]]]:
        """As `_lettered`. Empty rows count, and one more stands between two readings."""
        margin = min(self.places.values())[1]  # of the inner wells
        height = _HEIGHTS.get(len(self.places) + 2 * margin, 0) - 2 * margin
        if height <= 0 or not (self.header or len(self.rows) == height >= _LOWEST_BARE):
            if len(self.rows) > _FEWEST_LABELS:
                said = f"{table.place(self.number)} starts numbers that fit no plate, left unused."
                table.file.notes.append(warning(Code.UNREAD, said))
            return
        if not self.rows:
            return
        top = self.rows[0][0] if len(self.rows) == height else self.number + 1
        last = self.next_line - 1 if self.next_line else self.rows[-1][0]
        if last - top + 1 < height:  # so its empty rows may have been deleted
            raise self._unplaced(table)
        for number, cells in self.rows:
            k, row = divmod(number - top, height + 1)
            if row == height:
                raise self._unplaced(table)
            yield k, margin + row, cells

    def _filled(self, cells: list[Any]) -> Grid:
        return {well: cells[i] for i, well in self.places.items() if text(_at(cells, i))}

    def _label(self, cells: list[Any]) -> str:
        """Return what follows a row's wells, where Gen5 names its reading."""
        end = max(self.places) + 1
        return text(cells[end]) if used_width(cells) == end + 1 else ""

    def _unplaced(self, table: Table) -> InputError:
        return InputError(
            f"{table.place(self.number)} starts a grid that does not show which wells it has. "
            "Write 1, 2, 3 … above them, and A, B, C … beside them."
        )


def _at(cells: list[Any], position: int) -> Any:
    return cells[position] if 0 <= position < len(cells) else ""


def blocks_in(table: Table) -> tuple[list[Block], int]:
    """Return a sheet's blocks, and the number of its lines that are part of none."""
    blocks: list[Block] = []
    filling: list[Block] = []
    above: list[list[str]] = []  # the lines since the last block's
    others = 0
    for number, cells in table.rows():
        names = list(map(text, cells))
        taking = [block for block in filling if block.takes_lettered(cells)]
        headed = [] if taking else _headed_by(number, names)
        if not (taking or headed or above):
            taking = [block for block in filling if block.takes_unlettered(number, cells)]
        started = [] if taking else headed or _started_by(number, cells)
        for block in started:
            _name(block, above, is_first=block is started[0])
        for block in filling:
            if block in taking:
                block.rows.append((number, cells))
            elif not taking:
                block.next_line = block.next_line or number
        blocks += started
        filling = started or filling
        if taking or started:
            above = []
        else:
            above.append(names)
            others += 1
    return blocks, others


def _headed_by(number: int, names: list[str]) -> list[Block]:
    """Return the blocks that a row heads: with the names of wells, or with 1, 2, 3 …"""
    wells = {i: well for i, name in enumerate(names) if (well := row_and_column(name))}
    if len(set(wells.values())) == len(wells) >= _FEWEST_WELLS:
        return [Block(number, wells, names, is_by_well=True)]
    runs: list[dict[int, tuple[int, int]]] = []
    for i, name in enumerate(names):
        if name.isdecimal() and 0 < int(name) <= MOST_COLUMNS:
            if not runs or runs[-1].get(i - 1) != (0, int(name) - 2):
                runs.append({})
            runs[-1][i] = 0, int(name) - 1
    runs = [run for run in runs if len(run) >= _FEWEST_LABELS]
    is_a_header = 4 * sum(map(len, runs)) > 3 * sum(map(_is_reading, names))
    return [Block(number, run, names) for run in runs if is_a_header]


def _started_by(number: int, cells: list[Any]) -> list[Block]:
    """Return the block that a row starts without a header: by a letter, or by a plate's width."""
    filled = [i for i, cell in enumerate(cells) if text(cell)]
    numbers = [i for i in filled if _is_reading(cells[i])]
    if text(cells[filled[0]]) in ROW_LETTERS and len(filled) > _FEWEST_LABELS:
        start, width = filled[0] + 1, filled[-1] - filled[0]
    elif len(numbers) == len(filled) >= _FEWEST_WELLS:
        start, width = numbers[0], numbers[-1] - numbers[0] + 1
    else:
        return []
    return [Block(number, {start + k: (0, k) for k in range(width)}, [], rows=[(number, cells)])]


def _name(block: Block, above: list[list[str]], is_first: bool) -> None:
    """Give a block the title and the plate that the lines above it name."""
    start, end = min(block.places), max(block.places) + 1
    lines = (row[0 if is_first else start - 1 : end] for row in above)
    corner = _at(block.header, start - 1)
    block.title = corner if any(map(str.isalnum, corner)) else ""
    for line in (list(dict.fromkeys(filter(None, line))) for line in lines):
        key, *rest = line[0].split(":", 1) if len(line) == 1 else line or [""]
        if rest and _NAMES_A_PLATE.fullmatch(key):
            block.plate, block.title = rest[0].strip(), ""
        elif len(line) == 1:
            block.title = line[0]
