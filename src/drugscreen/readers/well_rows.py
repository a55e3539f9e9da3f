"""Reading a table with a row for each well."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from drugscreen.errors import InputError, SettingError, some
from drugscreen.readers import headings
from drugscreen.readers.controls import Kind, kind_named
from drugscreen.readers.long import Column, Rows, grouped, unlike_repeats
from drugscreen.readers.matrix import Labels
from drugscreen.readers.names import loose, stated
from drugscreen.readers.notes import Code, Dropped, Note, info, warning
from drugscreen.readers.numbers import Numbers
from drugscreen.readers.response_values import without_infinities
from drugscreen.readers.roles import Claims, Role
from drugscreen.readers.screen_rows import (
    drugs_given,
    refuse_unknown_differences,
    treatment_columns,
    treatments_in,
)
from drugscreen.readers.spare_columns import claim_descriptions, is_one_for_each, warn_of_unknown
from drugscreen.readers.treatments import Treatment
from drugscreen.readers.well_doses import standard_doses, written_doses
from drugscreen.readers.well_places import (
    joined,
    plate_names,
    replicate_columns,
    rows_of_one_well,
    warn_of_repeated_wells,
    well_names,
)
from drugscreen.readers.wells import Readout, Wells
from drugscreen.settings import Options

if TYPE_CHECKING:
    import pandas as pd

UNNAMED_LINE = "unnamed"
_KINDS = list(Kind)  # arrays hold a kind as its place here
_CONTROL_COLUMNS = {Role.VEHICLE: "vehicle", Role.BLANK: "blank", Role.DAY_0: "day0"}


def read_wells(
    rows: Rows, claims: Claims, measure: str, numbers: Numbers, options: Options, notes: list[Note]
) -> Wells:
    """Turn the loaded rows of a screen into `Wells`, each with its kind, line, drug and dose."""
    import pandas as pd

    (response,) = claims.of(Role.RESPONSE)
    wells = well_names(rows, claims)
    doses = written_doses(rows, claims, options)
    kind = _kinds(rows, claims, doses.values, options)
    day_0 = _day_0_signals(rows, claims, kind)

    keep = ~_is(kind, Kind.UNUSED, Kind.DAY_0)
    if unused := int(_is(kind, Kind.UNUSED).sum()):
        text = f"{unused:,} wells are unused, tagged as failed, or hold only a second drug."
        notes.append(Dropped(text))
    if claims.of(Role.PLATE) and "" not in wells.levels:
        same = claims.of(Role.PLATE, Role.CELL_LINE)
        place = grouped(wells.codes, *(rows.words[i].codes for i in same))[0]
        values, treated = rows.values[response], _is(kind, Kind.TREATED)
        keep[keep] = rows_of_one_well(place[keep], values[keep], treated[keep], notes)
    if not (treated := _is(kind[keep], Kind.TREATED)).any():
        raise InputError(f"{rows.table.place()} has no well with a drug and a dose. Add those.")
    has_drugs = _lines(rows.where(keep), claims, treated)[0] >= 0
    if idle := int((~has_drugs).sum()):
        notes.append(Dropped(f"{idle:,} control wells are of lines that have no treated well."))
    keep[keep], treated = has_drugs, treated[has_drugs]
    rows, doses, kind = rows.where(keep), doses.where(keep), kind[keep]
    wells = Column(wells.heading, wells.levels, wells.codes[keep])

    rows.where(treated).require_names(claims.of(Role.DRUG))
    line, names, labels = _lines(rows, claims, treated)
    drug, treatments = _drugs(rows, claims, treated, _is(kind, Kind.VEHICLE), notes)
    dose, units = standard_doses(doses, drug, treated, rows, notes)
    plates = plate_names(rows, claims, line, wells, treated)
    _account_for_the_rest(rows, claims, [drug, line, _codes(dose)], plates, treated, options, notes)
    if claims.of(Role.PLATE) and "" not in wells.levels:
        warn_of_repeated_wells(rows, grouped(plates.codes, line, wells.codes)[0], notes)

    replicates = replicate_columns(rows, claims)
    of_drugs = Column.of("unit", [*(units[k] for k in range(len(treatments))), ""])
    columns = [
        plates,
        wells,
        Column("cell_line", [*names, ""], line),
        Column("drug", [*(treatment.label for treatment in treatments), ""], drug),
        Column("type", [one.value for one in _KINDS], kind),
        Column("unit", of_drugs.levels, of_drugs.codes[np.where(treated, drug, -1)]),
        joined(rows, replicates, "replicate", bare=replicates),
    ]
    table = pd.DataFrame({c.heading: pd.Categorical.from_codes(c.codes, c.levels) for c in columns})
    table.insert(5, "dose", dose)
    table["value"] = _readings(rows, response, numbers, notes)
    for role, name in _CONTROL_COLUMNS.items():
        for i in claims.of(role):
            table[name] = rows.values[i]
    if day_0 is not None:
        table["day0"] = day_0[keep]
    _note_the_controls(table, notes)
    return Wells(
        source=rows.table.place(),
        layout=rows.table.layout or f"long, a row for each {claims.headings(Role.DOSE)[0]!r}",
        measure=measure,
        readout=Readout.of(measure),
        table=table,
        lines=labels,
        treatments=treatments,
        roles=claims.listing(),
        notes=notes,
    )


def _is(kind: np.ndarray, *wanted: Kind) -> np.ndarray:
    return np.isin(kind, [_KINDS.index(one) for one in wanted])


def _codes(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1]


def _kinds(rows: Rows, claims: Claims, doses: np.ndarray, options: Options) -> np.ndarray:
    """Find each well's kind: by its tag, or else by its drug's name, or else by its dose."""
    undecided = -1
    kind = np.full(len(doses), undecided, np.int8)
    for i in claims.free(claims.header.like(headings.WELL_TYPE)):
        if any(kind_named(level, options, is_tag=True) for level in rows.words[i].levels):
            claims.claim(Role.WELL_TYPE, [i])
    for role in (Role.WELL_TYPE, Role.DRUG, Role.DOSE):
        for column in (rows.words[i] for i in claims.of(role)):
            named = (kind_named(name, options, role is Role.WELL_TYPE) for name in column.levels)
            found = np.array([_KINDS.index(one) if one else undecided for one in named], np.int8)
            kind = np.where(kind == undecided, found[column.codes], kind)

    drug = rows.words[claims.of(Role.DRUG)[0]]
    has_drug = np.array([bool(stated(name)) for name in drug.levels])[drug.codes]
    at_time_0 = np.zeros(len(kind), bool)
    for column in (rows.words[i] for i in _time_columns(claims)):
        at_time_0 |= np.equal(column.levels, "0")[column.codes]
    kind[(kind == undecided) & (doses == 0)] = _KINDS.index(Kind.VEHICLE)
    has_cells = _is(kind, Kind.VEHICLE, Kind.UNTREATED) | ((kind == undecided) & np.isnan(doses))
    kind[at_time_0 & has_cells] = _KINDS.index(Kind.DAY_0)
    kind[(kind == undecided) & ~np.isnan(doses)] = _KINDS.index(Kind.TREATED)

    if claims.of(Role.FURTHER_DRUG):
        variant, first = rows.groups(treatment_columns(claims))
        has_partner = np.array([len(given) > 1 for given in drugs_given(rows, claims, first)])[
            variant
        ]
        kind[has_partner & _is(kind, Kind.VEHICLE)] = _KINDS.index(Kind.UNUSED)
    tags = [rows.words[i] for i in claims.of(Role.WELL_TYPE)]
    has_tag = np.any([np.not_equal(tag.levels, "")[tag.codes] for tag in tags], axis=0)
    kind[(kind == undecided) & ~has_drug & ~has_tag] = _KINDS.index(Kind.UNUSED)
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


def _time_columns(claims: Claims) -> list[int]:
    return [i for i in claims.header.like(headings.TIME) if i in claims.of(Role.CONDITION)]


def _day_0_signals(rows: Rows, claims: Claims, kind: np.ndarray) -> np.ndarray | None:
    """Return each row's median signal on day 0: of its line, condition and replicate, if any."""
    import pandas as pd

    if not (is_day_0 := _is(kind, Kind.DAY_0)).any():
        return None
    conditions = [
        i
        for i in claims.of(Role.CONDITION)
        if i not in _time_columns(claims) and loose(rows.words[i].heading) not in headings.DRUG_ID
    ]
    signals = pd.Series(np.where(is_day_0, rows.values[claims.of(Role.RESPONSE)[0]], np.nan))
    found = pd.Series(np.nan, signals.index)
    for more in (conditions + replicate_columns(rows, claims), conditions, []):
        keys = [np.zeros(len(kind), int), *(rows.words[i].codes for i in more)]
        keys += [rows.words[i].codes for i in claims.of(Role.CELL_LINE)[:1]]
        found = found.fillna(signals.groupby(grouped(*keys)[0]).transform("median"))
    return found.to_numpy()


def _lines(rows: Rows, claims: Claims, treated: np.ndarray) -> tuple[np.ndarray, list[str], Labels]:
    """Return each row's line as a code, a distinct name for each line, and the lines' labels.

    A control that names no line gets the number of lines as its code. One whose line has no treated
    well gets −1.
    """
    columns = claims.of(Role.CELL_LINE)
    if not columns:
        return np.zeros(len(treated), int), [UNNAMED_LINE], {"cell_line": [UNNAMED_LINE]}
    treated_rows = rows.where(treated)
    treated_rows.require_names(columns)
    # Where an id says which line it is, a weaker label, such as a batch of cells, does not part it.
    ids = [
        i
        for i in columns
        if loose(rows.words[i].heading) in headings.IDENTITY
        and all(map(stated, treated_rows.words[i].at(treated_rows.groups([i])[1])))
    ]
    keys = list(dict.fromkeys([columns[0], *ids])) if ids else columns
    line, first = _among_treated(rows, keys, treated)
    labels = rows.labels(columns + claims.of(Role.TISSUE), first)
    spellings = list(zip(*(rows.words[i].at(first) for i in keys), strict=True))
    names = [next(filter(None, line_spellings)) for line_spellings in spellings]
    counts = Counter(names)
    names = [
        name if counts[name] == 1 else f"{name} [{', '.join(line_spellings[1:])}]"
        for name, line_spellings in zip(names, spellings, strict=True)
    ]
    has_name = np.any(
        [np.not_equal(rows.words[i].levels, "")[rows.words[i].codes] for i in keys], 0
    )
    line = np.where((line < 0) & ~has_name, len(names), line)
    return line, names, labels


def _among_treated(
    rows: Rows, columns: list[int], treated: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Group the rows as `Rows.groups` does, but give −1 to groups that have no treated row."""
    group, first = rows.groups(columns)
    where = np.flatnonzero(treated)
    first_treated = where[grouped(group[where])[1]]
    number = np.full(len(first), -1)
    number[group[first_treated]] = np.arange(len(first_treated))
    return number[group], first_treated


def _drugs(
    rows: Rows, claims: Claims, treated: np.ndarray, vehicle: np.ndarray, notes: list[Note]
) -> tuple[np.ndarray, list[Treatment]]:
    """Return each row's treatment as a code, and the treatments. A control's code is their count.

    With no plates named, each drug may have had a plate of its own, so its dose 0 stays with it.
    """
    drug = np.zeros(len(treated), int)
    drug[treated], treatments = treatments_in(rows.where(treated), claims, notes)
    variant, first = _among_treated(rows, treatment_columns(claims), treated)
    own_control = vehicle & (variant >= 0) & (not claims.of(Role.PLATE))
    return np.where(treated | own_control, drug[first][variant], len(treatments)), treatments


def _account_for_the_rest(
    rows: Rows,
    claims: Claims,
    keys: list[np.ndarray],
    plates: Column,
    treated: np.ndarray,
    options: Options,
    notes: list[Note],
) -> None:
    """Give the remaining columns a role. `keys` are each row's drug, line and dose."""
    rows, keys = rows.where(treated), [key[treated] for key in keys]
    claim_descriptions(rows, claims, keys[:2])
    if claims.of(Role.PLATE):
        plate = grouped(plates.codes[treated], keys[1])[0]
        of_plates = [i for i in claims.free() if is_one_for_each(rows.words[i], plate)]
        values = rows.values[claims.of(Role.RESPONSE)[0]]
        repeats = unlike_repeats(rows, keys, values, claims.claim(Role.NOTE, of_plates))
        if differing := [column.heading for column, _ in repeats]:
            text = (
                f"plates that are taken as replicates differ in {some(differing)}. If one of "
                "these is a condition of the treatment, name it in `separate_by`."
            )
            notes.append(warning(Code.COLUMNS, text))
    refuse_unknown_differences(rows, claims, keys, options)
    warn_of_unknown(claims, notes)


def _readings(rows: Rows, response: int, numbers: Numbers, notes: list[Note]) -> np.ndarray:
    values = without_infinities(rows.values[response], numbers, rows.place, notes)
    if empty := int(np.isnan(rows.values[response]).sum()):
        notes.append(Dropped(f"{empty:,} wells have no value."))
    return values


def _note_the_controls(table: "pd.DataFrame", notes: list[Note]) -> None:
    counts = table.type.value_counts(sort=False)
    told = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    notes.append(info(Code.CONTROLS, f"The wells: {told}."))
