"""Plates as grids on the sheets of a workbook, with maps of the same shape.

They become one table with a row for each well.
"""

import re
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

from drugscreen.core import headings
from drugscreen.core.headings import heads_doses
from drugscreen.core.names import loose, text, used_width
from drugscreen.core.notes import Code, Dropped, InputError, Level, some, warning
from drugscreen.readers.plates.labels import (
    SheetName,
    drugs_and_doses,
    experiments_named,
    kind_named,
)
from drugscreen.readers.plates.long import UNNAMED_LINE
from drugscreen.readers.plates.places import MOST_COLUMNS, ROW_LETTERS, well_name
from drugscreen.readers.tables.files import File
from drugscreen.readers.tables.numbers import is_overflow, is_text
from drugscreen.readers.tables.table import Row, Table

Grid = dict[tuple[int, int], Any]  # the filled cells, by row and column from 0

_FEWEST_LABELS = 2  # of rows and of columns, by which a grid is known
_NAMES_A_PLATE = re.compile(r"(plate|barcode|cell ?line|sample)( ?(name|number|id))?:?", re.I)

_MAP = re.compile(r"(plate)?(map|layout)")
_NAMED_AS_A_MAP = re.compile(r"[\s_]*(plate[\s_]*)?(map|layout)[\s_]*", re.IGNORECASE)


@dataclass
class Block:
    """The cells below the numbers 1, 2, 3 … and beside the letters A, B, C …"""

    number: int  # of the row of numbers
    start: int  # the column of the number 1
    width: int
    title: str
    grid: Grid = field(default_factory=dict)


def _labelled_blocks(table: Table) -> list[Block]:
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


@dataclass(frozen=True)
class _Map:
    heading: str  # of the column that it becomes
    plate: str | None  # None if it is of every plate
    grid: Grid


def wells_of_grids(tables: list[Table]) -> Table | None:
    """Turn sheets of plates and maps into a table of wells.

    Return None unless a sheet, or one of several grids on a sheet, is named as a map of drugs.
    """
    sheets = {table.sheet or "": table for table in tables}
    about = next((t for name, t in sheets.items() if loose(name) in ("plates", "plateinfo")), None)
    grids, used = _grids({name: table for name, table in sheets.items() if table is not about})
    subjects = {name: found for name in grids if (found := _map_subject(name, list(grids)))}
    of_drugs = [name for name, (heading, _) in subjects.items() if heading == "drug"]
    if not of_drugs or max(len(sheets), len(grids)) < 2:
        return None

    spellings = {loose(heading): heading for heading, _ in subjects.values()}  # one for each
    maps = [
        _Map(spellings[loose(heading)], plate, grids[name])
        for name, (heading, plate) in subjects.items()
    ]
    file = tables[0].file
    plates = _plates({name: grid for name, grid in grids.items() if name not in subjects}, file)
    if not plates:
        raise InputError(
            f"{file.path} has the map {of_drugs[0]!r}, but no sheet with a grid of numbers. Give "
            "each plate a sheet, laid out as the map is."
        )
    others = [name for name, t in sheets.items() if name not in used and t is not about and t.top]
    others += [name for name, grid in grids.items() if not (name in subjects or _is_read(grid))]
    if others:
        message = f"{file.path.name}: the sheets {some(others)} are no plate or map, and not used."
        file.notes.append(Dropped(message, level=Level.WARNING))
    facts = _plate_facts(about, list(plates)) if about else {plate: {} for plate in plates}
    given = [*(one.heading for one in maps), *next(iter(facts.values()))]
    for plate, experiment in zip(plates, experiments_named(list(plates), given), strict=False):
        facts[plate] = facts[plate] | {"experiment": experiment}
    return _as_rows(tables[0], plates, maps, facts)


def _grids(sheets: dict[str, Table]) -> tuple[dict[str, Grid], set[str]]:
    """Return the grids by their names, and the sheets that have any."""
    subjects = {name: found for name in sheets if (found := _map_subject(name, list(sheets)))}
    maps = [sheets[name] for name, (heading, _) in subjects.items() if heading == "drug"]
    # Only a workbook of plates is read whole here, and not a long screen.
    tops = (replace(table, read=partial(iter, table.top)) for table in maps or sheets.values())
    if not any(map(_labelled_blocks, tops)):
        if not (maps and _is_bare_map(maps[0])):
            return {}, set()
        bare = {name: grid for name, table in sheets.items() if (grid := _bare_grid(table))}
        return bare, set(bare)

    grids: dict[str, Grid] = {}
    blocks = {sheet: own for sheet, table in sheets.items() if (own := _labelled_blocks(table))}
    titles = [block.title for block in chain(*blocks.values())]
    names_a_map = bool(maps) or any(_map_subject(title, titles) for title in titles)
    for sheet, on_sheet in blocks.items() if names_a_map else ():
        for block in on_sheet:
            name = sheet if len(on_sheet) == 1 else _name_of(block.title, sheet)
            if name in grids or (len(on_sheet) > 1 and not block.title):
                raise InputError(
                    f"{sheets[sheet].place(block.number)} starts one of several grids, so there is "
                    "a second row A, but no name of its own or no numbers. Write each grid's name, "
                    "and then 1, 2, 3 …, above it; or give each its own sheet."
                )
            grids[name] = block.grid
    return grids, set(blocks)


def _name_of(title: str, sheet: str) -> str:
    """Name one of a sheet's several grids, as a sheet of its own would be named.

    The sheet's name counts if the title is only `rep1`, or if it says `exp2` or `drugs` of all.
    """
    names_no_line = SheetName.of(title).is_numbered and not SheetName.of(title).line
    if names_no_line:
        return f"{sheet} {title}".strip()
    is_of_them_all = SheetName.of(sheet).is_numbered or _heading_for(sheet)
    return f"{title} {sheet}" if is_of_them_all and not _heading_for(title) else title


def _plates(grids: dict[str, Grid], file: File) -> dict[str, Grid]:
    """Return the grids of readings. One that mostly overflowed is left out, with a warning."""
    plates = {}
    for name, grid in grids.items():
        marks = [cell for cell in grid.values() if is_overflow(cell)]
        if 2 * len(marks) >= len(grid):
            text = (
                f"{file.path.name}: {len(marks)} of the {len(grid)} wells of {name!r} read "
                f"{marks[0]!r}, as their signal was beyond the reader's range. The plate is left "
                "out. Read it again with less gain."
            )
            file.notes.append(warning(Code.UNREAD, text))
        elif _is_read(grid):
            plates[name] = grid
    return plates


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
    name = _NAMED_AS_A_MAP.sub(" ", name).strip()
    if heads_doses(name):  # as it is written, since a minus sign counts
        return name
    key = _MAP.sub("", loose(name))
    for spelling in (key, key.removesuffix("s")):
        if spelling in headings.DRUG:
            return "drug"
        if spelling in headings.CELL_LINE:
            return "cell_line"
        patterns = (
            headings.WELL_TYPE, headings.FURTHER_DRUG, headings.FURTHER_DOSE,
            headings.CONDITION, headings.EXPERIMENT, headings.DATE,
        )  # fmt: skip
        if spelling in ("replicate", "qc") or any(p.fullmatch(spelling) for p in patterns):
            return name if loose(name) == spelling else spelling
    return None


def _is_bare_map(table: Table) -> bool:
    """Return whether a sheet is a map, with controls and no header, and not a list of drugs."""
    cells = list(map(text, _bare_grid(table).values()))
    is_headed = any(loose(cell) in headings.DRUG for cell in cells)
    return not is_headed and sum(bool(kind_named(cell)) for cell in cells) > 1


def _is_read(grid: Grid) -> bool:
    """Return whether a grid holds a plate's readings: mostly numbers, or marks of overflow."""
    return 2 * sum(is_text(cell) and not is_overflow(cell) for cell in grid.values()) < len(grid)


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
    of_drugs = (one.grid for one in maps if one.heading == "drug")
    with_doses = drugs_and_doses(text(cell) for grid in of_drugs for cell in grid.values())
    for plate, signals in plates.items():
        plate_maps = {m.heading: m.grid for m in maps if m.plate is None}
        plate_maps |= {m.heading: m.grid for m in maps if m.plate == plate}
        if "drug" not in plate_maps:
            raise InputError(
                f"{first.file.path}: the plate {plate!r} has no map. Add a sheet `{plate} map`."
            )
        has_doses = any(map(heads_doses, plate_maps))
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
                found = with_doses.get(text(well["drug"]))
                well |= found._asdict() if found else {"dose": ""}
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
