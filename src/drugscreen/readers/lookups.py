"""The small tables that give a cell line an alias or a tissue."""

from pathlib import Path

from drugscreen.errors import InputError, some
from drugscreen.readers.files import open_file
from drugscreen.readers.headings import CELL_LINE, TISSUE
from drugscreen.readers.names import loose, text
from drugscreen.readers.tables import only_table, open_tables, used_width


def read_aliases(path: Path, encoding: str | None) -> dict[str, str]:
    """Columns `alias` and `cell_line`."""
    aliases = _read_pairs(path, encoding, ("alias",), ("cellline",), "`alias` and `cell_line`")
    if chained := [name for name in aliases.values() if aliases.get(name, name) != name]:
        raise InputError(
            f"{path}: {chained[0]!r} is both a cell_line and an alias. Map each alias straight "
            "to its final name."
        )
    return aliases


def read_tissues(path: Path, encoding: str | None) -> dict[str, str]:
    """Any usual cell line columns, and a tissue column. DepMap's Model.csv is such a table."""
    return _read_pairs(path, encoding, CELL_LINE, TISSUE, "`cell_line` and `tissue`")


def _read_pairs(
    path: Path, encoding: str | None, keys: tuple[str, ...], values: tuple[str, ...], wanted: str
) -> dict[str, str]:
    table = only_table(open_tables(open_file(path, encoding)), "Keep one sheet.")
    rows = table.rows()
    for _, cells in rows:
        header = [loose(text(cell)) for cell in cells[: used_width(cells)]]
        if set(keys) & set(header) and set(values) & set(header):
            break
    else:
        raise InputError(f"{path} needs the columns {wanted}, not {some(table.top[0][1])}.")
    target = header.index(next(heading for heading in values if heading in header))
    pairs: dict[str, str] = {}
    for row in rows:
        cells = [text(cell) for cell in table.fitted(row, len(header))]
        for name in (cell for cell, heading in zip(cells, header, strict=True) if heading in keys):
            if name and cells[target] and pairs.setdefault(name, cells[target]) != cells[target]:
                raise InputError(
                    f"{table.place(row[0])} gives {name!r} as {cells[target]!r}, but an earlier "
                    f"row gives {pairs[name]!r}. Keep one."
                )
    return pairs
