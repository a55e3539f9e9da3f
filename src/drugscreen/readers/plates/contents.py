"""What each well holds: a control, or a drug at some dose."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from drugscreen.core import headings
from drugscreen.core.headings import DoseScale
from drugscreen.core.matrix import Role
from drugscreen.core.names import loose, loose_with_signs, stated
from drugscreen.core.notes import Code, InputError, Note, SettingError, info, warning
from drugscreen.core.statistics import grouped, lists_by
from drugscreen.core.treatments import Kind
from drugscreen.core.units import WrittenUnits, concentration_unit, times_ten_to
from drugscreen.readers.plates.labels import kind_named
from drugscreen.readers.plates.places import replicate_columns
from drugscreen.readers.screens.columns import drugs_given, treatment_columns
from drugscreen.readers.tables.columns import Claims
from drugscreen.readers.tables.long import Column, Rows
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.settings import Options

_TIME_0 = re.compile(r"0+([.,]0*)?(e[+-]?\d+)? ?(h|hrs?|hours?|d|days?)?", re.IGNORECASE)
KINDS = list(Kind)  # arrays hold a kind as its place here

_OF_A_PARTNER = Role.FURTHER_DRUG, Role.FURTHER_DOSE
_LIQUID = re.compile(r"\d*(d?pbs|hbss|medium|media|water|d*h2o|buffer|saline|rpmi|dmem)\w*")
_FAR_BELOW = 2 / 3  # of the highest controls' reading
_NEAR_THE_FLOOR = 0.1  # of that reading, above the treated wells that read lowest

_FEWEST_DOSES = 4
_ONE_MOLAR = 1e6  # µM
_UNEVEN_STEPS = 2.5  # the logarithms of 1, 5, 10, 50 … stay within this ratio, and no dilution does
_LARGEST_LOGARITHM, _SMALLEST_LOG_STEP = 15, 0.1


def is_of_kind(kind: np.ndarray, *wanted: Kind) -> np.ndarray:
    """Return whether each well, given by its place in KINDS, is of any of the wanted kinds."""
    return np.isin(kind, [KINDS.index(one) for one in wanted])


def well_kinds(rows: Rows, claims: Claims, doses: np.ndarray, options: Options) -> np.ndarray:
    """Find each well's kind: by its tag, or else by its drug's name, or else by its dose."""
    undecided = -1
    kind = np.full(len(doses), undecided, np.int8)
    for i in claims.free(claims.header.like(headings.WELL_TYPE)):
        if any(kind_named(level, options, is_tag=True) for level in rows.words[i].levels):
            claims.claim(Role.WELL_TYPE, [i])
    for role in (Role.WELL_TYPE, Role.DRUG, Role.DOSE):
        for column in (rows.words[i] for i in claims.of(role)):
            named = (kind_named(name, options, role is Role.WELL_TYPE) for name in column.levels)
            found = np.array([KINDS.index(one) if one else undecided for one in named], np.int8)
            kind = np.where(kind == undecided, found[column.codes], kind)

    drug = rows.words[claims.of(Role.DRUG)[0]]
    has_drug = np.array([bool(stated(name)) for name in drug.levels])[drug.codes]
    at_time_0 = np.zeros(len(kind), bool)
    for column in (rows.words[i] for i in time_columns(claims)):
        at_time_0 |= np.array([bool(_TIME_0.fullmatch(one)) for one in column.levels])[column.codes]
    kind[(kind == undecided) & (doses == 0)] = KINDS.index(Kind.VEHICLE)
    is_undosed = (kind == undecided) & np.isnan(doses)
    has_cells = is_of_kind(kind, Kind.VEHICLE, Kind.UNTREATED) | is_undosed
    if not at_time_0.all():  # in a time course, no drug has acted yet
        has_cells |= kind == undecided
    kind[at_time_0 & has_cells] = KINDS.index(Kind.DAY_0)
    kind[(kind == undecided) & ~np.isnan(doses)] = KINDS.index(Kind.TREATED)

    if claims.of(Role.FURTHER_DRUG):
        kind[_has_partner(rows, claims) & is_of_kind(kind, Kind.VEHICLE)] = KINDS.index(Kind.UNUSED)
    tags = [rows.words[i] for i in claims.of(Role.WELL_TYPE)]
    has_tag = np.any([tag.is_filled for tag in tags], axis=0)
    kind[(kind == undecided) & ~has_drug & ~has_tag] = KINDS.index(Kind.UNUSED)
    if (unknown := np.flatnonzero(kind == undecided)).size:
        name = next(filter(None, (column.at(unknown[:1])[0] for column in (drug, *tags))))
        raise SettingError(
            f"{rows.place(unknown[0])}: {name!r} has no dose, and is no control that is known.",
            edit="Fill in the dose; or call it `vehicle`, `blank`, `positive` or `unused`.",
            vehicle_controls=(
                "Or name it in `vehicle_controls`, `blank_controls` or `positive_controls`."
            ),
        )
    return kind


def _has_partner(rows: Rows, claims: Claims) -> np.ndarray:
    variant, first = rows.groups(treatment_columns(claims))
    return np.array([len(given) > 1 for given in drugs_given(rows, claims, first)])[variant]


def with_partners_alone(rows: Rows, claims: Claims, doses: "WrittenDoses") -> Rows:
    """Return the rows of a dose matrix, with the second drug as the drug wherever it is alone."""
    has_one_partner = all(len(claims.of(role)) == 1 for role in _OF_A_PARTNER)
    if not has_one_partner or DoseScale.of(claims.headings(Role.DOSE)[0]).base:
        return rows
    drug, dose, partner, its_dose = claims.of(Role.DRUG, Role.DOSE, *_OF_A_PARTNER)
    further = rows.words[its_dose]
    has_unit = np.array([level[-1:].isalpha() for level in further.levels])[further.codes]
    is_alone = _has_partner(rows, claims) & (doses.values == 0) & further.is_filled
    is_alone &= has_unit | ~doses.units.is_given.any()  # or it would take the first drug's unit
    cells = {drug: rows.words[partner].cells(), dose: further.cells(), partner: "", its_dose: ""}
    cells |= dict.fromkeys(set(claims.header.find(None, headings.DRUG_ID)) - {drug}, "")
    changed = {
        i: Column.of(column.heading, np.where(is_alone, cells[i], column.cells()).tolist())
        for i, column in rows.words.items()
        if i in cells
    }
    return replace(rows, words=rows.words | changed)


def time_columns(claims: Claims) -> list[int]:
    """Return the columns that say when a well was read."""
    return [i for i in claims.header.like(headings.TIME) if i in claims.of(Role.CONDITION)]


def day_0_signals(rows: Rows, claims: Claims, kind: np.ndarray) -> np.ndarray | None:
    """Return each row's median signal on day 0: of its line, condition and experiment, if any."""
    import pandas as pd

    if not (is_day_0 := is_of_kind(kind, Kind.DAY_0)).any():
        return None
    conditions = [
        i
        for i in claims.of(Role.CONDITION)
        if i not in time_columns(claims) and loose(rows.words[i].heading) not in headings.DRUG_ID
    ]
    signals = pd.Series(np.where(is_day_0, rows.values[claims.of(Role.RESPONSE)[0]], np.nan))
    found = pd.Series(np.nan, signals.index)
    experiments = claims.of(Role.EXPERIMENT)
    for i in claims.of(Role.DATE):  # the day of a reading is not the day of its experiment
        dates = rows.words[i].codes
        if np.isin(dates[is_of_kind(kind, Kind.TREATED)], dates[is_day_0]).all():
            experiments.append(i)
    by_experiment = conditions + experiments
    for more in (by_experiment + replicate_columns(rows, claims), by_experiment, conditions, []):
        keys = [np.zeros(len(kind), int), *(rows.words[i].codes for i in more)]
        keys += [rows.words[i].codes for i in claims.of(Role.CELL_LINE)[:1]]
        found = found.fillna(signals.groupby(grouped(*keys)[0]).transform("median"))
    return found.to_numpy()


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


@dataclass(frozen=True)
class WrittenDoses:
    """Each row's dose and unit as written. It is NaN if the cell is empty or names a control."""

    values: np.ndarray
    units: WrittenUnits

    def where(self, keep: np.ndarray) -> "WrittenDoses":
        """Return only the doses at which `keep` is true."""
        return WrittenDoses(self.values[keep], self.units.take(keep))


def written_doses(
    rows: Rows, claims: Claims, options: Options, marks: Collection[str] = ()
) -> WrittenDoses:
    """Read each row's dose. `marks` are the decimal marks that the readings surely have.

    Its unit is in its cell, or else in a column, or else in the heading.
    """
    column = rows.words[claims.of(Role.DOSE)[0]]
    level, first = grouped(column.codes)
    cells = ["" if kind_named(cell, options) else cell for cell in column.at(first)]
    numbers = Numbers(rows.table, options.decimal, with_units=True)
    numbers.usual = min(marks, default=numbers.usual)
    numbers.distrust_usual_mark(cells)
    values = numbers.read_column(cells, rows.numbers[first].tolist(), column.heading)[level]
    numbers.finish()
    units = numbers.written_units().take(level)

    for i in claims.of(Role.DOSE_UNIT) or claims.free(claims.header.like(headings.DOSE_UNIT)):
        names = list(map(stated, rows.words[i].levels))
        could_be_the_signals = loose(rows.words[i].heading).startswith("unit")
        if any(map(concentration_unit, names)) or not could_be_the_signals:
            claims.claim(Role.DOSE_UNIT, [i])
            units = units.filled_from(WrittenUnits(names, rows.words[i].codes))
    scale = DoseScale.of(column.heading)
    if scale.base:
        values = float(scale.base) ** (-values if scale.negated else values)
    return WrittenDoses(values, units.filled_from(WrittenUnits.same(scale.unit, len(values))))


def refuse_logarithms(
    doses: WrittenDoses, drug: np.ndarray, treated: np.ndarray, heading: str, source: str
) -> None:
    """Refuse doses that most drugs raise by even steps, or that are logarithms without a sign."""
    powers, is_given = doses.units.powers(), doses.units.is_given
    if DoseScale.of(heading).base:
        micromolar = times_ten_to(doses.values, powers)[treated & is_given]
        if micromolar.size and np.median(micromolar) > _ONE_MOLAR:
            raise InputError(
                f"{source}: by their heading {heading!r}, most doses are over 1 M. If they are "
                "negative logarithms, head them `-log10 dose (M)`."
            )
        return
    # Radiation is often evenly spaced. So are 2 to 10 µM, which as logarithms would be over 1 M.
    is_concentration = np.array([bool(concentration_unit(name)) for name in doses.units.names])
    is_plausible = (doses.values + powers <= np.log10(_ONE_MOLAR)) | (10.0**powers >= _ONE_MOLAR)
    may_be_logs = ~is_given | (is_concentration[doses.units.codes] & is_plausible)
    rows = np.flatnonzero(treated)
    first = rows[grouped(drug[rows], np.unique(doses.values[rows], return_inverse=True)[1])[1]]
    by_drug = lists_by(drug.__getitem__, first).values()
    even = [
        np.sort(doses.values[own])
        for own in by_drug
        if _is_evenly_spaced(np.sort(doses.values[own])) and may_be_logs[own].all()
    ]
    if 2 * len(even) > len(by_drug):
        raise SettingError(
            f"{source}: the doses of {heading!r} are evenly spaced, from {even[0][0]:g} to "
            f"{even[0][-1]:g}, and look like logarithms.",
            edit="If so, say it in their heading, as in `log10 dose (nM)` or `-log10 dose (M)`.",
            linear_doses="If they are right as written, set linear_doses=true.",
        )


def _is_evenly_spaced(doses: np.ndarray) -> bool:
    steps = np.diff(doses)
    return bool(
        len(doses) >= _FEWEST_DOSES
        and steps.max() < _UNEVEN_STEPS * steps.min()
        and doses[-1] <= _LARGEST_LOGARITHM
        and steps.min() >= _SMALLEST_LOG_STEP
    )


def standard_doses(
    doses: WrittenDoses, drug: np.ndarray, treated: np.ndarray, rows: Rows, notes: list[Note]
) -> tuple[np.ndarray, dict[int, str]]:
    """Return each well's dose in a standard unit, or NaN if untreated, and each drug's unit."""
    if (negative := treated & (doses.values < 0)).any():
        raise InputError(
            f"{rows.place(negative.argmax())}: the dose is negative. Correct it; if the doses are "
            "logarithms, head their column `log10_dose`, or write `log10 dose -9` over each."
        )
    units = doses.units.standards(drug, treated, rows.place)
    powers = np.where(treated, doses.units.powers(), 0)
    if converted := int((powers != 0).sum()):
        standards = " or ".join(sorted(filter(concentration_unit, set(units.values()))))
        notes.append(info(Code.UNITS, f"{converted:,} doses were converted to {standards}."))
    return np.where(treated, times_ten_to(doses.values, powers), np.nan), units
