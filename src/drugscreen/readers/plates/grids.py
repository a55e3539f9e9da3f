"""Plates as grids on the sheets of a workbook, with maps of the same shape.

They become one table with a row for each well.
"""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from drugscreen.core import headings
from drugscreen.core.headings import heads_doses
from drugscreen.core.names import loose, text, used_width
from drugscreen.core.notes import Code, Dropped, InputError, Level, SettingError, some, warning
from drugscreen.readers.plates.blocks import Block, Grid, blocks_in, holds_readings
from drugscreen.readers.plates.labels import (
    SheetName,
    drugs_and_doses,
    experiments_named,
    kind_named,
)
from drugscreen.readers.plates.long import UNNAMED_LINE
from drugscreen.readers.plates.places import MOST_COLUMNS, ROW_LETTERS, well_name
from drugscreen.readers.plates.readings import Reading, signals_of
from drugscreen.readers.tables.files import File
from drugscreen.readers.tables.numbers import is_overflow, is_text
from drugscreen.readers.tables.table import Row, Table
from drugscreen.settings import Options

_MOST_OWN_LINES = 2  # beside its titles, on a sheet that a person made and no instrument
_SAME_TIME = 0.9  # of the longest, for plates whose last readings can be compared

_MAP = re.compile(r"(plate)?(map|layout)")
_NAMED_AS_A_MAP = re.compile(r"[\s_]*(plate[\s_]*)?(map|layout)[\s_]*", re.IGNORECASE)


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


def wells_of_grids(tables: list[Table], options: Options) -> Table | None:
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
        _Map(spellings[loose(heading)], plate, grids[name][0].grid)
        for name, (heading, plate) in subjects.items()
    ]
    file = tables[0].file
    read = {
        name: readings
        for name, readings in grids.items()
        if name not in subjects and holds_readings(readings[0].grid)
    }
    plates = _plates(read, file, options)
    if not plates:
        raise InputError(
            f"{file.path} has the map {of_drugs[0]!r}, but no sheet with a grid of numbers. Give "
            "each plate a sheet, laid out as the map is."
        )
    others = [name for name, t in sheets.items() if name not in used and t is not about and t.top]
    others += [name for name in grids if name not in subjects and name not in read]
    if others:
        message = f"{file.path.name}: the sheets {some(others)} are no plate or map, and not used."
        file.notes.append(Dropped(message, level=Level.WARNING))
    facts = _plate_facts(about, list(plates)) if about else {plate: {} for plate in plates}
    given = [*(one.heading for one in maps), *next(iter(facts.values()))]
    for plate, experiment in zip(plates, experiments_named(list(plates), given), strict=False):
        facts[plate] = facts[plate] | {"experiment": experiment}
    has_numbers = not all(table.delimiter for table in tables)  # as a workbook's cells are
    first = replace(tables[0], delimiter=None) if has_numbers else tables[0]
    return _as_rows(first, plates, maps, facts)


def _grids(sheets: dict[str, Table]) -> tuple[dict[str, list[Reading]], set[str]]:
    """Return the readings of each plate and map by its name, and the sheets that have any."""
    subjects = {name: found for name in sheets if (found := _map_subject(name, list(sheets)))}
    maps = [sheets[name] for name, (heading, _) in subjects.items() if heading == "drug"]
    # Only a workbook of plates is read whole here, and not a long screen.
    tops = (replace(table, read=partial(iter, table.top)) for table in maps or sheets.values())
    starts = [block for top in tops for block in blocks_in(top)[0] if block.header]
    is_bare = not any(block.is_lettered for block in starts)
    if is_bare and not (maps and _is_bare_map(maps[0])):
        return {}, set()
    parsed = {sheet: blocks_in(table) for sheet, table in sheets.items()}
    titles = [block.plate or block.title for blocks, _ in parsed.values() for block in blocks]
    if not (maps or any(_map_subject(title, titles) for title in titles)):
        return {}, set()

    grids: dict[str, list[Reading]] = {}
    used = set()
    for sheet, table in sheets.items():
        bare = _bare_grid(table) if is_bare else {}
        blocks, other_lines = parsed[sheet]
        has_labels = any(map(is_text, bare.values())) or any(block.header for block in blocks)
        is_plain = bare and (sheet in subjects or not has_labels)
        own = {} if is_plain else _grids_on(sheet, table, blocks, other_lines, bool(maps))
        if bare and not own:
            own = {sheet: [Reading("", bare, table, 1)]}
        for name, readings in own.items():
            if name in grids or (len(readings) > 1 and _map_subject(name, [*sheets, *titles])):
                raise InputError(
                    f"{table.place(readings[-1].number)} starts a second grid called {name!r}. "
                    "Write a name of its own above it, or give it its own sheet."
                )
            grids[name] = readings
            used.add(sheet)
    return grids, used


def _grids_on(
    sheet: str, table: Table, blocks: list[Block], other_lines: int, has_a_map: bool
) -> dict[str, list[Reading]]:
    """Return the readings of each plate or map on a sheet, by its name.

    In an instrument's export a title names a reading, and only a line such as `Plate: KW-1` names
    a plate. If another sheet `has_a_map` of drugs, the export's own layout is passed over.
    """
    found = [(block, readings) for block in blocks if (readings := block.readings(table))]
    titles = [block.title for block, _ in found]
    is_labelled = all(name for _, readings in found for name, _ in readings)
    has_own_map = not has_a_map and any(_map_subject(title, titles) for title in titles)
    has_header = other_lines > len(found) + _MOST_OWN_LINES or any(one.plate for one in blocks)
    is_export = is_labelled or (has_header and not has_own_map)

    grids: dict[str, list[Reading]] = {}
    plate = ""
    for block, readings in found:
        plate = block.plate or ("" if is_export else block.title) or plate
        numeric = [(name, grid) for name, grid in readings if holds_readings(grid)]
        is_layout = _MAP.fullmatch(loose(block.title)) or (is_export and not numeric)
        if is_layout and has_a_map and len(found) > 1:
            continue
        is_a_map = has_own_map and _map_subject(block.title, titles)
        grids.setdefault(block.title if is_a_map else plate, []).extend(
            Reading(name or block.title, grid, table, block.number, block.counts_hours)
            for name, grid in numeric or readings
            if grid
        )
    grids = {name: readings for name, readings in grids.items() if readings}
    if len(grids) == 1:
        return {sheet: next(iter(grids.values()))}
    return {_name_of(title, sheet) if title else sheet: own for title, own in grids.items()}


def _name_of(title: str, sheet: str) -> str:
    """Name one of a sheet's several grids, as a sheet of its own would be named.

    The sheet's name counts if the title is only `rep1`, or if it says `exp2` or `drugs` of all.
    """
    names_no_line = SheetName.of(title).is_numbered and not SheetName.of(title).line
    if names_no_line:
        return f"{sheet} {title}".strip()
    is_of_them_all = SheetName.of(sheet).is_numbered or _heading_for(sheet)
    return f"{title} {sheet}" if is_of_them_all and not _heading_for(title) else title


def _plates(
    read: dict[str, list[Reading]], file: File, options: Options
) -> dict[str, dict[str, Grid]]:
    """Return each plate's signals. One that mostly overflowed is left out, with a warning."""
    ends = {own[-1].name for own in read.values() if own[-1].is_in_hours and not options.reading}
    hours = [float(end.replace(",", ".")) for end in ends]
    if hours and min(hours) < _SAME_TIME * max(hours):
        raise SettingError(
            f"{file.path}: the plates were last read at different hours, {some(sorted(ends))}.",
            edit="Delete the later rows.",
            reading="Or set `reading` to an hour that all have.",
        )
    plates = {}
    for name, readings in read.items():
        plates[name] = signals_of(readings, options)
        grid = plates[name]["signal"]
        marks = [cell for cell in grid.values() if is_overflow(cell)]
        if marks and 2 * len(marks) >= len(grid):
            text = (
                f"{file.path.name}: {len(marks)} of the {len(grid)} wells of {name!r} read "
                f"{marks[0]!r}, as their signal was beyond the reader's range. The plate is left "
                "out. Read it again with less gain."
            )
            file.notes.append(warning(Code.UNREAD, text))
            del plates[name]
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
    first: Table,
    plates: dict[str, dict[str, Grid]],
    maps: list[_Map],
    facts: dict[str, dict[str, Any]],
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
        for place in sorted({*signals["signal"], *plate_maps["drug"]}):
            well = {"plate": plate, "well": well_name(*place), **about}
            well |= {heading: grid.get(place, "") for heading, grid in plate_maps.items()}
            if not has_lines:
                well["cell_line"] = line
            if not has_doses:
                found = with_doses.get(text(well["drug"]))
                well |= found._asdict() if found else {"dose": ""}
            wells.append(well | {name: grid.get(place, "") for name, grid in signals.items()})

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
