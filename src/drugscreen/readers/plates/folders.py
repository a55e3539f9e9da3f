"""A folder of plates, or a workbook with a sheet for each experiment, as one table."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal

from drugscreen.core.matrix import Role
from drugscreen.core.names import loose
from drugscreen.core.notes import InputError, some
from drugscreen.readers.plates.grids import wells_of_grids
from drugscreen.readers.plates.labels import SheetName, experiments_named
from drugscreen.readers.plates.long import UNNAMED_LINE
from drugscreen.readers.plates.wide import (
    UNNAMED_DRUG,
    with_a_column_of_drugs,
    with_a_row_for_each_dose,
)
from drugscreen.readers.screens.columns import drug_columns, screen_columns
from drugscreen.readers.tables.files import File, blaming_unread_parts, open_file
from drugscreen.readers.tables.long import Header
from drugscreen.readers.tables.table import Row, Table, open_tables
from drugscreen.settings import Options
from drugscreen.store.files import files_in


def folder_as_table(
    folder: Path, find: Callable[[Path], Header | Table], options: Options
) -> Table:
    """Read a folder of plates as one table of wells.

    Either its files are grids and their maps, as a workbook's sheets can be, or each file is a
    table of wells. `find` gives the header of such a file.
    """
    paths = files_in(folder)
    if not paths:
        raise InputError(f"{folder} has no files. Put the plates' files directly in it.")
    files = [open_file(path, options.encoding) for path in paths]
    sheets = [sheet for file in files for sheet in _named_sheets(file)]
    whole = File(folder, notes=[note for file in files for note in file.notes])
    with blaming_unread_parts(whole):
        sheets = [replace(sheet, file=whole) for sheet in sheets]
        is_distinct = len({sheet.sheet for sheet in sheets}) == len(sheets)
        if is_distinct and (grids := wells_of_grids(sheets, options)):
            return grids
    headers = _same_headers(paths, find)
    whole.notes = [note for header in headers for note in header.table.file.notes]
    return _stacked(whole, headers, [path.name for path in paths], "files", options)


def sheets_as_table(headers: list[Header], options: Options) -> Table | None:
    """Join tables of wells on sheets that are named as experiments, such as `KW-1 rep2`.

    Return None for any other sheets.
    """
    sheets = [header.table.sheet or "" for header in headers]
    if not all(SheetName.of(sheet).is_numbered for sheet in sheets):
        return None
    headers = [with_a_row_for_each_dose(header, options) for header in headers]
    if len({_columns(header) for header in headers}) > 1:
        return None
    if not screen_columns(with_a_column_of_drugs(headers[0], options), options).of(Role.DOSE):
        return None
    return _stacked(headers[0].table.file, headers, sheets, "sheets", options)


def _columns(header: Header) -> tuple[str, ...]:
    return tuple(sorted(map(loose, header.names)))


def _name(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _named_sheets(file: File) -> list[Table]:
    """Return a file's filled sheets. If it has only one, that is named as the file is."""
    filled = [table for table in open_tables(file) if table.top]
    return filled if len(filled) > 1 else [replace(one, sheet=_name(file.path)) for one in filled]


def _same_headers(paths: list[Path], find: Callable[[Path], Header | Table]) -> list[Header]:
    headers: list[Header] = []
    for path in paths:
        found = find(path)
        keys = [_columns(h) for h in (*headers[:1], found) if isinstance(h, Header)]
        if not isinstance(found, Header) or keys[0] != keys[-1]:
            wanted = f", with the columns {some(headers[0].names, 30)}" if headers else ""
            raise InputError(
                f"{path} is not a table of wells{wanted}. Move it out of the folder, or head it as "
                "the other files are."
            )
        headers.append(found)
    return headers


def _added_columns(titles: list[str], header: Header, options: Options) -> dict[str, list[str]]:
    """Return the experiment, and the line or drug, that each title gives and no column does."""
    added = {}
    if experiments := experiments_named(titles, header.names):
        added["experiment"] = experiments
    parts = list(map(SheetName.of, titles))
    if not drug_columns(header, options):  # or else different drugs would pass for replicates
        return added | {"drug": [part.line or UNNAMED_DRUG for part in parts]}
    has_lines = screen_columns(header, options).of(Role.CELL_LINE)
    if not has_lines and any(part.is_numbered and part.line for part in parts):
        added["cell_line"] = [part.line or UNNAMED_LINE for part in parts]
    return added


def _stacked(
    whole: File,
    headers: list[Header],
    sources: list[str],
    kind: Literal["files", "sheets"],
    options: Options,
) -> Table:
    """Join the rows of files or sheets. Each row gets its source, which has its own controls."""
    names = headers[0].names
    titles = [_name(Path(source)) for source in sources] if kind == "files" else sources
    added = {kind.removesuffix("s"): sources} | _added_columns(titles, headers[0], options)
    offsets = [0]  # of each file's row numbers
    for header in headers:
        offsets.append(offsets[-1] + max(number for number, _ in header.table.rows()) + 1)

    def rows() -> Iterator[Row]:
        yield 0, [*added, *names]
        for offset, header, *about in zip(offsets, headers, *added.values(), strict=False):
            keys, table = list(map(loose, header.names)), header.table
            order = (
                range(len(names))
                if header.names == names
                else [keys.index(loose(n)) for n in names]
            )
            for row in table.rows_below(header.number):
                cells = table.fitted(row, len(names))
                yield offset + row[0], [*about, *(cells[i] for i in order)]

    def place_of(row: int) -> str:
        k = bisect_right(offsets, row) - 1
        return headers[k].table.place(row - offsets[k])

    delimiters = {header.table.delimiter for header in headers}
    layout = f"{len(headers):,} {kind} of wells"
    delimiter = delimiters.pop() if len(delimiters) == 1 else None
    return Table(whole, rows, delimiter=delimiter, layout=layout, place_of=place_of)
