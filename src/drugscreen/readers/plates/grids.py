"""Plates as grids on the sheets of a workbook, with maps of the same shape.

They become one table with a row for each well.
"""

import re
from dataclasses import dataclass, replace
from typing import Any

from drugscreen.core import headings, units
from drugscreen.core.errors import InputError, some
from drugscreen.core.names import loose, text
from drugscreen.core.notes import Dropped, Level
from drugscreen.readers.plates.controls import kind_named
from drugscreen.readers.plates.sheet_names import SheetName, experiments_named
from drugscreen.readers.plates.well_places import MOST_COLUMNS, ROW_LETTERS, well_name
from drugscreen.readers.plates.well_rows import UNNAMED_LINE
from drugscreen.readers.tables.numbers import is_text
from drugscreen.readers.tables.table import Row, Table, used_width

Grid = dict[tuple[int, int], Any]  # the filled cells, by row and column from 0

_MAP = re.compile(r"(plate)?(map|layout)")
_DRUG_AND_DOSE = re.compile(
    rf"(?P<drug>.+?)[\s,;:_@|(]+(?P<dose>[\d.]*\d(e[+-]?\d+)?\s*([µμ]|micro)?({units.PATTERN}|%)?)\)?",
    re.IGNORECASE,
)
_FEWEST_LABELS = 2  # of rows and of columns, by which a grid is known


@dataclass(frozen=True)
class _Map:
    heading: str  # of the column that it becomes
    plate: str | None  # None if it is of every plate
    grid: Grid


def wells_of_grids(tables: list[Table]) -> Table | None:
    """Turn sheets of plates and maps into a table of wells.

    Return None unless a sheet is named as a map of drugs, and holds a grid.
    """
    sheets = {table.sheet: table for table in tables if table.sheet}
    subjects = {name: found for name in sheets if (found := _map_subject(name, list(sheets)))}
    of_drugs = [name for name, (heading, _) in subjects.items() if heading == "drug"]
    if not of_drugs or len(sheets) < 2:
        return None
    labelled = bool(_labelled_grid(sheets[of_drugs[0]]))
    if not (labelled or _is_bare_map(sheets[of_drugs[0]])):
        return None

    read = _labelled_grid if labelled else _bare_grid
    about = next(
        (t for t in sheets.values() if loose(t.sheet or "") in ("plates", "plateinfo")), None
    )
    grids = {name: grid for name, t in sheets.items() if t is not about and (grid := read(t))}
    spellings = {loose(heading): heading for heading, _ in subjects.values()}  # one for each
    maps = [
        _Map(spellings[loose(heading)], plate, grids[name])
        for name, (heading, plate) in subjects.items()
        if name in grids
    ]
    plates = {name: grid for name, grid in grids.items() if name not in subjects and _is_read(grid)}
    file = tables[0].file
    if not plates:
        raise InputError(
            f"{file.path} has the map {of_drugs[0]!r}, but no sheet with a grid of numbers. Give "
            "each plate a sheet, laid out as the map is."
        )
    used = {*plates, *(name for name in subjects if name in grids), about and about.sheet}
    if others := [name for name in sheets if name not in used and sheets[name].top]:
        message = f"{file.path.name}: the sheets {some(others)} are no plate or map, and not used."
        file.notes.append(Dropped(message, level=Level.WARNING))
    facts = _plate_facts(about, list(plates)) if about else {plate: {} for plate in plates}
    given = [*(one.heading for one in maps), *next(iter(facts.values()))]
    for plate, experiment in zip(plates, experiments_named(list(plates), given), strict=False):
        facts[plate] = facts[plate] | {"experiment": experiment}
    return _as_rows(tables[0], plates, maps, facts)


def _map_subject(name: str, sheets: list[str]) -> tuple[str, str | None] | None:
    """Return what a sheet such as `dose (nM)` or `MCF7 drugs` maps, and for which plate."""
    if heading := _heading_for(name):
        return heading, None
    for plate in sorted(sheets, key=len, reverse=True):
        for rest in (name.removeprefix(plate), name.removesuffix(plate)):
            if rest not in (name, "") and (heading := _heading_for(rest.strip(" _-"))):
                return heading, plate
    return None


def _heading_for(name: str) -> str | None:
    if _MAP.fullmatch(loose(name)):
        return "drug"
    key = _MAP.sub("", loose(name))
    for spelling in (key, key.removesuffix("s")):
        if spelling in headings.DRUG:
            return "drug"
        if spelling in headings.CELL_LINE:
            return "cell_line"
        patterns = (
            headings.DOSE, headings.WELL_TYPE, headings.FURTHER_DRUG, headings.FURTHER_DOSE,
            headings.CONDITION, headings.EXPERIMENT, headings.DATE,
        )  # fmt: skip
        if spelling in ("replicate", "qc") or any(p.fullmatch(spelling) for p in patterns):
            return name if loose(name) == spelling else spelling
    return None


def _labelled_grid(table: Table) -> Grid:
    """Read the cells below the numbers 1, 2, 3 … and beside the letters A, B, C …"""
    grid: Grid = {}
    start = width = 0
    for number, cells in table.top:
        names = list(map(text, cells))
        if not start:
            start, width = _numbered_run(names)
            continue
        letter = names[start - 1].upper() if len(names) >= start else ""
        if letter not in ROW_LETTERS:
            continue
        row = ROW_LETTERS.index(letter)
        if any(place[0] == row for place in grid):
            raise InputError(
                f"{table.place(number)} is a second row {letter}. Give each grid its own sheet."
            )
        row_cells = enumerate(cells[start : start + width])
        grid |= {(row, column): cell for column, cell in row_cells if text(cell)}
    return grid if len({row for row, _ in grid}) >= _FEWEST_LABELS else {}


def _numbered_run(names: list[str]) -> tuple[int, int]:
    """Return where the cells 1, 2, 3 … start, after the rows' letters, and how many there are."""
    numbers = [name.lstrip("0") for name in names]
    if "1" not in numbers[1:]:
        return 0, 0
    start, width = numbers.index("1", 1), 0
    while numbers[start + width : start + width + 1] == [str(width + 1)]:
        width += 1
    return (start, width) if _FEWEST_LABELS <= width <= MOST_COLUMNS else (0, 0)


def _bare_grid(table: Table) -> Grid:
    """Read a sheet whose cell A1 is the well A1."""
    if any(n > len(ROW_LETTERS) or used_width(cells) > MOST_COLUMNS for n, cells in table.top):
        return {}
    return {
        (number - 1, column): cell
        for number, cells in table.top
        for column, cell in enumerate(cells)
        if text(cell)
    }


def _is_bare_map(table: Table) -> bool:
    """Return whether a sheet is a map, with controls and no header, and not a list of drugs."""
    cells = list(map(text, _bare_grid(table).values()))
    is_headed = any(loose(cell) in headings.DRUG for cell in cells)
    return not is_headed and sum(bool(kind_named(cell)) for cell in cells) > 1


def _is_read(grid: Grid) -> bool:
    """Return whether a grid holds a plate's readings: mostly numbers."""
    return 2 * sum(map(is_text, grid.values())) < len(grid)


def _plate_facts(table: Table, plates: list[str]) -> dict[str, dict[str, Any]]:
    """Read each plate's row of the sheet `plates`, whose first column names the plate's sheet."""
    (_, header), *rows = table.rows()
    names = [text(cell) for cell in header[: used_width(header)]]
    by_key = {}
    for row in rows:
        plate, *cells = table.fitted(row, len(names))
        by_key[text(plate)] = dict(zip(names[1:], cells, strict=True))
    if absent := [plate for plate in plates if plate.strip() not in by_key]:
        raise InputError(
            f"{table.place()} has no row for {some(absent)}. Add one, with the sheet's name in "
            "the first column."
        )
    return {plate: by_key[plate.strip()] for plate in plates}


def _as_rows(
    first: Table, plates: dict[str, Grid], maps: list[_Map], facts: dict[str, dict[str, Any]]
) -> Table:
    wells: list[dict[str, Any]] = []
    for plate, signals in plates.items():
        plate_maps = {m.heading: m.grid for m in maps if m.plate is None}
        plate_maps |= {m.heading: m.grid for m in maps if m.plate == plate}
        if "drug" not in plate_maps:
            raise InputError(
                f"{first.file.path}: the plate {plate!r} has no map. Add a sheet `{plate} map`."
            )
        has_doses = any(headings.DOSE.fullmatch(loose(heading)) for heading in plate_maps)
        about = facts[plate]
        has_lines = "cell_line" in plate_maps or any(
            loose(key) in headings.CELL_LINE for key in about
        )
        line = SheetName.of(plate).line or UNNAMED_LINE
        for place in sorted({*signals, *plate_maps["drug"]}):
            well = {"plate": plate, "well": well_name(*place), **about}
            well |= {heading: grid.get(place, "") for heading, grid in plate_maps.items()}
            if not has_lines:
                well["cell_line"] = line
            if not has_doses:
                found = _DRUG_AND_DOSE.fullmatch(text(well["drug"]))
                well |= found.groupdict() if found else {"dose": ""}
            wells.append(well | {"signal": signals.get(place, "")})

    names = list(dict.fromkeys(heading for well in wells for heading in well))
    rows: list[Row] = [(1, list(names))]
    rows += [(k, [well.get(name, "") for name in names]) for k, well in enumerate(wells, 2)]

    def place_of(row: int) -> str:
        if row < 2:
            return "its maps"
        return f"sheet {wells[row - 2]['plate']!r}, well {wells[row - 2]['well']}"

    mapped = some(dict.fromkeys(one.heading for one in maps))
    layout = f"{len(plates)} plates as grids, with maps of {mapped}"
    return replace(first, read=lambda: rows, sheet=None, layout=layout, place_of=place_of)
