"""Reading any screen. Its layout is recognised from its content: long, wide, or wells."""

from functools import partial
from pathlib import Path

from drugscreen.core.headings import MEASURE
from drugscreen.core.matrix import Matrix, Role, Wells
from drugscreen.core.names import loose
from drugscreen.core.notes import InputError, SettingError, some
from drugscreen.readers.plates.folders import folder_as_table, sheets_as_table
from drugscreen.readers.plates.grids import wells_of_grids
from drugscreen.readers.plates.long import read_wells
from drugscreen.readers.plates.wide import (
    wells_in_columns,
    with_a_column_of_drugs,
    with_a_row_for_each_dose,
)
from drugscreen.readers.screens.columns import (
    is_read_at_a_dose,
    load_screen,
    rows_of_one_measure,
    screen_columns,
    screen_header,
)
from drugscreen.readers.screens.responses import read_summaries, read_wide_screen
from drugscreen.readers.tables.columns import without_failed_rows
from drugscreen.readers.tables.files import blaming_unread_parts, open_file
from drugscreen.readers.tables.long import Header
from drugscreen.readers.tables.stored_matrix import is_stored_matrix, read_stored_screen
from drugscreen.readers.tables.table import Table, only_table, open_tables
from drugscreen.settings import Options


def read_screen(path: Path, options: Options) -> Matrix | Wells:
    """Read a screen of any layout: as `Wells` if it has raw wells, and otherwise as a matrix."""
    if is_stored_matrix(path):
        return read_stored_screen(path, options)
    found = _find_screen(path, options)
    if isinstance(found, Header):
        return _read_rows(found, options)
    with blaming_unread_parts(found.file):
        return read_wide_screen(found, options)


def _read_rows(header: Header, options: Options) -> Matrix | Wells:
    """Read a long screen: as `Wells` if it has readings at doses, and otherwise as a matrix."""
    with blaming_unread_parts(header.table.file):
        claims, notes = screen_columns(header, options), list(header.table.file.notes)
        rows, numbers = load_screen(claims, options)
        rows, measure = rows_of_one_measure(rows, claims, options, notes)
        rows = without_failed_rows(rows, claims, notes)
        is_at_doses = options.dose_column or options.signal_column or is_read_at_a_dose(measure)
        read = read_wells if claims.of(Role.DOSE) and is_at_doses else read_summaries
        return read(rows, claims, measure, numbers, options, notes)


def read_screen_of_wells(path: Path, options: Options) -> Wells:
    """Read a screen that must hold raw wells. Any other is refused."""
    found = _find_screen(path, options, must_be_wells=True)
    if isinstance(found, Header):
        has_doses = screen_columns(found, options).of(Role.DOSE)
        if has_doses and isinstance(screen := _read_rows(found, options), Wells):
            return screen
        table, names = found.table, found.names
    else:
        table, names = found, found.top[0][1]
    with blaming_unread_parts(table.file):
        raise SettingError(
            f"{table.place()} has no columns that are known as doses and their readings; it has "
            f"{some(names, 30)}.",
            edit="Head the doses `dose`, and the readings `signal` or `viability`.",
            dose_column="Or name them in `dose_column` and `signal_column`.",
        )


def holds_wells(path: Path, options: Options) -> bool:
    """Return whether a screen holds raw wells, mostly from its header alone.

    A faulty file gives False, so that its reader reports the fault.
    """
    try:
        if not isinstance(header := _find_screen(path, options), Header):
            return False
        claims = screen_columns(header, options)
        if claims.of(Role.DOSE) and claims.of(Role.METRIC):
            return isinstance(_read_rows(header, options), Wells)
        return bool(claims.of(Role.DOSE))
    except InputError:
        return False


def _find_screen(path: Path, options: Options, must_be_wells: bool = False) -> Header | Table:
    """Return the header of a long screen, or the table of a wide one.

    Grids, folders of plates and doses in columns are first rearranged into a long table. A table
    that could be wells or a matrix is a matrix, unless it `must_be_wells`.
    """
    if path.is_dir():
        find = partial(_find_in_file, options=options, must_be_wells=True, joins_sheets=False)
        table = folder_as_table(path, find, options)
        found = _find_among([table], options, must_be_wells=True, joins_sheets=False)
    else:
        found = _find_in_file(path, options, must_be_wells, joins_sheets=True)
    return with_a_column_of_drugs(found, options) if isinstance(found, Header) else found


def _find_in_file(
    path: Path, options: Options, must_be_wells: bool, joins_sheets: bool
) -> Header | Table:
    file = open_file(path, options.encoding)
    with blaming_unread_parts(file):
        tables = open_tables(file, options.response_sheet, "response_sheet")
        tables = [grids] if (grids := wells_of_grids(tables, options)) else tables
        return _find_among(tables, options, must_be_wells, joins_sheets)


def _find_among(
    tables: list[Table], options: Options, must_be_wells: bool, joins_sheets: bool
) -> Header | Table:
    long = [header for table in tables if (header := screen_header(table, options))]
    long = long or [
        header for table in tables if (header := wells_in_columns(table, options, must_be_wells))
    ]
    if not long:
        return only_table(tables, key="response_sheet")
    best = min(_rank(header, options) for header in long)
    long = [header for header in long if _rank(header, options) == best]
    if joins_sheets and (joined := sheets_as_table(long, options)):
        return _find_among([joined], options, must_be_wells, joins_sheets=False)
    # Barretina's workbook has many sheets, and the paper names this one.
    long = [header for header in long if header.table.sheet == "Table S11"] or long
    only_table([header.table for header in long], key="response_sheet")
    return with_a_row_for_each_dose(long[0], options)


def _rank(header: Header, options: Options) -> int:
    """Rank a header by its best measure. Lower is better."""
    if header.find(options.response_column):
        return -1
    found = header.find(None, MEASURE)
    return MEASURE.index(loose(header.names[found[0]])) if found else len(MEASURE)
