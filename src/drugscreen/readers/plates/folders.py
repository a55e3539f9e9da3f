"""A folder of plates, as one table."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from drugscreen.core.errors import InputError, some
from drugscreen.core.names import loose
from drugscreen.readers.plates.grids import wells_of_grids
from drugscreen.readers.tables.files import File, open_file
from drugscreen.readers.tables.long import Header
from drugscreen.readers.tables.table import Row, Table, open_tables
from drugscreen.store.files import files_in


def folder_as_table(
    folder: Path, encoding: str | None, find: Callable[[Path], Header | Table]
) -> Table:
    """Read a folder of plates as one table of wells.

    Either its text files are grids and their maps, as a workbook's sheets can be, or each file is a
    table of wells. `find` gives the header of such a file.
    """
    paths = files_in(folder)
    if not paths:
        raise InputError(f"{folder} has no files. Put the plates' files directly in it.")
    files = [open_file(path, encoding) for path in paths]
    whole = File(folder, notes=[note for file in files for note in file.notes])
    if all(file.kind == "text" for file in files):
        sheets = [replace(open_tables(f)[0], file=whole, sheet=_name(f.path)) for f in files]
        if len({sheet.sheet for sheet in sheets}) == len(sheets) and (
            grids := wells_of_grids(sheets)
        ):
            return grids
    headers = _same_headers(paths, find)
    whole.notes = [note for header in headers for note in header.table.file.notes]
    return _stacked(whole, headers)


def _name(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _same_headers(paths: list[Path], find: Callable[[Path], Header | Table]) -> list[Header]:
    headers: list[Header] = []
    for path in paths:
        found = find(path)
        keys = [sorted(map(loose, h.names)) for h in (*headers[:1], found) if isinstance(h, Header)]
        if not isinstance(found, Header) or keys[0] != keys[-1]:
            wanted = f", with the columns {some(headers[0].names, 30)}" if headers else ""
            raise InputError(
                f"{path} is not a table of wells{wanted}. Move it out of the folder, or head it as "
                "the other files are."
            )
        headers.append(found)
    return headers


def _stacked(whole: File, headers: list[Header]) -> Table:
    """Join the files' rows. Each row gets its file's name, so each file has its own controls."""
    names = headers[0].names
    offsets = [0]  # of each file's row numbers
    for header in headers:
        offsets.append(offsets[-1] + max(number for number, _ in header.table.rows()) + 1)

    def rows() -> Iterator[Row]:
        yield 0, ["file", *names]
        for offset, header in zip(offsets, headers, strict=False):
            keys, table = list(map(loose, header.names)), header.table
            order = (
                range(len(names))
                if header.names == names
                else [keys.index(loose(n)) for n in names]
            )
            for row in table.rows_below(header.number):
                cells = table.fitted(row, len(names))
                yield offset + row[0], [table.file.path.name, *(cells[i] for i in order)]

    def place_of(row: int) -> str:
        k = bisect_right(offsets, row) - 1
        return headers[k].table.place(row - offsets[k])

    delimiters = {header.table.delimiter for header in headers}
    layout = f"{len(headers):,} files of wells"
    delimiter = delimiters.pop() if len(delimiters) == 1 else None
    return Table(whole, rows, delimiter=delimiter, layout=layout, place_of=place_of)
