"""Wells that are named or dosed as vehicle, but read as wells without cells do."""

import re

import numpy as np

from drugscreen.core.controls import Kind
from drugscreen.core.errors import SettingError
from drugscreen.core.grouping import grouped
from drugscreen.core.names import loose, loose_with_signs
from drugscreen.core.notes import Code, Note, warning
from drugscreen.core.roles import Role
from drugscreen.readers.plates.controls import kind_named
from drugscreen.readers.plates.well_kinds import KINDS, is_of_kind, time_columns
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Column, Rows
from drugscreen.settings import Options

_LIQUID = re.compile(r"\d*(d?pbs|hbss|medium|media|water|d*h2o|buffer|saline|rpmi|dmem)\w*")
_FAR_BELOW = 2 / 3  # of the highest controls' reading
_NEAR_THE_FLOOR = 0.1  # of that reading, above the treated wells that read lowest


def with_cell_free_wells(
    rows: Rows, claims: Claims, kind: np.ndarray, options: Options, notes: list[Note]
) -> np.ndarray:
    """Return the wells' kinds, with medium or buffer that reads far below the vehicle as blanks.

    Any other unknown name that does so is asked about.
    """
    live, treated = is_of_kind(kind, Kind.VEHICLE, Kind.UNTREATED), is_of_kind(kind, Kind.TREATED)
    names = _names(rows, claims, options)
    if len(np.unique(names.codes[live])) < 2:
        return kind
    relative = _relative_readings(rows, claims, names, live, treated)
    floor = np.nanquantile(np.append(relative[treated], 1), 0.05)
    drug = rows.words[claims.of(Role.DRUG)[0]]
    dosed = {drug.levels[code] for code in np.unique(drug.codes[treated])}
    declared = set(map(loose_with_signs, options.vehicle_controls or ()))
    has_blanks, kind = is_of_kind(kind, Kind.BLANK).any(), kind.copy()

    for code in np.unique(names.codes[is_of_kind(kind, Kind.VEHICLE) & ~np.isnan(relative)]):
        name, wells = names.levels[code], live & (names.codes == code)
        level = np.nanmedian(relative[wells])
        is_liquid = _LIQUID.fullmatch(loose(name))
        is_settled = not name or name in dosed or loose_with_signs(name) in declared
        if level >= _FAR_BELOW or is_settled or (kind_named(name, is_tag=True) and not is_liquid):
            continue
        found = f"{wells.sum():,} wells of {name!r} read {level:.0%} of the other vehicle wells"
        if not is_liquid or level > floor + _NEAR_THE_FLOOR:
            raise SettingError(
                f"{rows.place(wells.argmax())}: {found}, and may hold no cells.",
                edit="Call them `blank` if so, and `vehicle` if not.",
                blank_controls="Or name them in `blank_controls` or `vehicle_controls`.",
            )
        kind[wells] = KINDS.index(Kind.UNUSED if has_blanks else Kind.BLANK)
        text = (
            f"{found}, as wells without cells do, and are "
            f"{'not used' if has_blanks else 'taken as blanks'}. If they hold cells, name them in "
            "`vehicle_controls`."
        )
        notes.append(warning(Code.CONTROLS, text))
    return kind


def _names(rows: Rows, claims: Claims, options: Options) -> Column:
    """Return what each well is called: by the cell that names a control, or else by its drug."""
    columns = claims.of(Role.WELL_TYPE, Role.DRUG, Role.DOSE)
    drug = rows.words[claims.of(Role.DRUG)[0]]
    levels, codes = list(drug.levels), drug.codes.astype(int)
    for i in reversed(columns):
        column, is_tag = rows.words[i], i in claims.of(Role.WELL_TYPE)
        is_control = np.array([bool(kind_named(one, options, is_tag)) for one in column.levels])
        codes = np.where(is_control[column.codes], len(levels) + column.codes, codes)
        levels += column.levels
    return Column.of("name", levels).take(codes)


def _relative_readings(
    rows: Rows, claims: Claims, names: Column, live: np.ndarray, treated: np.ndarray
) -> np.ndarray:
    """Return each reading over the median of its plate's highest kind of live control.

    It is NaN where that is not above the treated wells, as with inhibition.
    """
    import pandas as pd

    columns = claims.of(Role.PLATE, Role.EXPERIMENT, Role.DATE) + claims.of(Role.CELL_LINE)[:1]
    columns += time_columns(claims)
    plate = grouped(np.zeros(len(live), int), *(rows.words[i].codes for i in columns))[0]
    values = pd.Series(rows.values[claims.of(Role.RESPONSE)[0]])
    by_name = values.where(live).groupby(grouped(plate, names.codes)[0]).transform("median")
    top = by_name.groupby(plate).transform("max")
    usual = values.where(treated).groupby(plate).transform("median")
    return (values / top.where((top > 0) & (top > _FAR_BELOW * usual))).to_numpy()
