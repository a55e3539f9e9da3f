"""Finding the grids on a sheet: one or several, below whatever lines a plate reader writes."""

import re
from dataclasses import dataclass, field
from typing import Any

from drugscreen.core.names import text
from drugscreen.readers.plates.well_places import MOST_COLUMNS, ROW_LETTERS
from drugscreen.readers.tables.table import Table, used_width

Grid = dict[tuple[int, int], Any]  # the filled cells, by row and column from 0

_FEWEST_LABELS = 2  # of rows and of columns, by which a grid is known
_NAMES_A_PLATE = re.compile(r"(plate|barcode|cell ?line|sample)( ?(name|number|id))?:?", re.I)


@dataclass
class Block:
    """The cells below the numbers 1, 2, 3 … and beside the letters A, B, C …"""

    number: int  # of the row of numbers
    start: int  # the column of the number 1
    width: int
    title: str
    grid: Grid = field(default_factory=dict)


def labelled_blocks(table: Table) -> list[Block]:
    """Return a sheet's labelled grids, which may stand below or beside each other."""
    blocks: list[Block] = []
    filling: list[Block] = []
    unnumbered: list[Block] = []  # which must not be passed over beside others
    above: list[list[str]] = []  # the rows since the last grid's
    for number, cells in table.rows():
        names = list(map(text, cells))
        is_of_a_grid = False
        for block in filling:
            letter = names[block.start - 1].upper() if len(names) >= block.start else ""
            if letter not in ROW_LETTERS or _is_a_title(names, block):
                continue
            row, is_of_a_grid = ROW_LETTERS.index(letter), True
            if any(place[0] == row for place in block.grid):
                blocks.append(again := Block(number, block.start, block.width, ""))
                filling[filling.index(block)] = block = again
            row_cells = enumerate(cells[block.start : block.start + block.width])
            block.grid |= {(row, column): cell for column, cell in row_cells if text(cell)}
        if is_of_a_grid:
            above = []
        elif runs := _numbered_runs(names):
            filling = [Block(number, *run, _title(above, names, *run)) for run in runs]
            blocks += filling
        else:
            above.append(names)
            if _is_row("B", names) and len(above) > 1 and _is_row("A", above[-2]):
                unnumbered.append(Block(number - 1, 0, 0, ""))
    found = [block for block in blocks if len({row for row, _ in block.grid}) >= _FEWEST_LABELS]
    return found + unnumbered if found else []


def _is_row(letter: str, names: list[str]) -> bool:
    filled = list(filter(None, names))
    return filled[0] == letter and len(filled) > _FEWEST_LABELS


def _is_a_title(names: list[str], block: Block) -> bool:
    """Return whether a row that starts with a letter is only that: the next grid's name."""
    return not any(names[block.start : block.start + block.width])


def _numbered_runs(names: list[str]) -> list[tuple[int, int]]:
    """Return where each run of 1, 2, 3 … starts, after the rows' letters, and how long it is."""
    numbers, runs = [name.lstrip("0") for name in names], []
    for start in (i for i in range(1, len(names)) if numbers[i] == "1"):
        width = 1
        while numbers[start + width : start + width + 1] == [str(width + 1)]:
            width += 1
        if _FEWEST_LABELS <= width <= MOST_COLUMNS:
            runs.append((start, width))
    return runs


def _title(above: list[list[str]], numbers: list[str], start: int, width: int) -> str:
    """Return a grid's name: from a line such as `Plate: KW-1`, a line of its own, or its corner."""
    lines = [list(dict.fromkeys(filter(None, row[start - 1 : start + width]))) for row in above]
    for line in reversed(lines):
        key, *rest = line[0].split(":", 1) if len(line) == 1 else line or [""]
        if rest and _NAMES_A_PLATE.fullmatch(key):
            return rest[0].strip()
    corner = numbers[start - 1]
    alone = [line[0] for line in lines if len(line) == 1]
    return alone[-1] if alone else corner if any(map(str.isalnum, corner)) else ""


def bare_grid(table: Table) -> Grid:
    """Read a sheet whose cell A1 is the well A1."""
    if any(n > len(ROW_LETTERS) or used_width(cells) > MOST_COLUMNS for n, cells in table.top):
        return {}
    return {
        (number - 1, column): cell
        for number, cells in table.top
        for column, cell in enumerate(cells)
        if text(cell)
    }
