"""Reading a table with a row for each well."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from drugscreen.core import headings
from drugscreen.core.matrix import Labels, Readout, Role, Wells
from drugscreen.core.names import loose, stated
from drugscreen.core.notes import Code, Dropped, InputError, Note, info, some, warning
from drugscreen.core.statistics import grouped
from drugscreen.core.treatments import Kind, Treatment
from drugscreen.readers.plates.contents import (
    KINDS,
    WrittenDoses,
    day_0_signals,
    is_of_kind,
    refuse_logarithms,
    standard_doses,
    time_columns,
    well_kinds,
    with_cell_free_wells,
    with_partners_alone,
    written_doses,
)
from drugscreen.readers.plates.places import (
    joined,
    plate_names,
    plates_by_experiment,
    refuse_repeated_wells,
    replicate_columns,
    rows_of_one_well,
    well_experiments,
    well_names,
    without_pasted_rows,
)
from drugscreen.readers.screens.columns import (
    refuse_partly_stated,
    refuse_unknown_differences,
    stated_experiments,
    treatment_columns,
    treatments_in,
)
from drugscreen.readers.screens.values import without_infinities
from drugscreen.readers.tables.body import refuse_parted_counts
from drugscreen.readers.tables.columns import (
    Claims,
    claim_descriptions,
    is_one_for_each,
    line_remarks,
    relation_labels,
    warn_of_unknown,
)
from drugscreen.readers.tables.long import Column, Rows, unlike_repeats
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.settings import Options

if TYPE_CHECKING:
    import pandas as pd

UNNAMED_LINE = "unnamed"
_OF_EXPERIMENTS = (Role.EXPERIMENT, Role.DATE)
_CONTROL_COLUMNS = {Role.VEHICLE: "vehicle", Role.BLANK: "blank", Role.DAY_0: "day0"}


@dataclass(frozen=True)
class _WellRows:
    """A screen's rows, with what has been found of each."""

    rows: Rows
    names: Column  # of the wells, such as B7
    doses: WrittenDoses
    kind: np.ndarray
    day_0: np.ndarray | None

    @property
    def treated(self) -> np.ndarray:
        return is_of_kind(self.kind, Kind.TREATED)

    def have_places(self, claims: Claims) -> bool:
        return bool(claims.of(Role.PLATE)) and "" not in self.names.levels

    def where(self, keep: np.ndarray) -> "_WellRows":
        rows, names, doses = self.rows.where(keep), self.names.take(keep), self.doses.where(keep)
        day_0 = None if self.day_0 is None else self.day_0[keep]
        return _WellRows(rows, names, doses, self.kind[keep], day_0)


def read_wells(
    rows: Rows, claims: Claims, measure: str, numbers: Numbers, options: Options, notes: list[Note]
) -> Wells:
    """Turn the loaded rows of a screen into `Wells`, each with its kind, line, drug and dose."""
    wells = _classified(rows, claims, numbers, options, notes)
    wells = _in_use(wells, claims, notes)
    wells = _of_treated_lines(wells, claims, notes)
    rows, treated = wells.rows, wells.treated

    line, labels = _lines(rows, claims, treated)
    drug, treatments = _drugs(rows, claims, treated, is_of_kind(wells.kind, Kind.VEHICLE), notes)
    dose, units = standard_doses(wells.doses, drug.codes, treated, rows, notes)
    if not options.linear_doses:
        heading = claims.headings(Role.DOSE)[0]
        refuse_logarithms(wells.doses, drug.codes, treated, heading, rows.table.place())
    plates = plate_names(rows, claims, line.codes, wells.names, treated)
    if experiments := stated_experiments(rows, claims, treated):
        plates = plates_by_experiment(rows, plates, experiments, line.codes, treated)
    else:
        refuse_partly_stated(rows, claims, treated)
    keys = [drug.codes, line.codes, np.unique(dose, return_inverse=True)[1]]
    labels |= relation_labels(
        rows.where(treated), claims, line.codes[treated], drug.codes[treated], options
    )
    _account_for_the_rest(rows, claims, keys, plates, treated, options, notes)
    if wells.have_places(claims):
        refuse_repeated_wells(rows, grouped(plates.codes, line.codes, wells.names.codes)[0])

    table = _table(wells, claims, plates, line, drug, dose, units)
    table["experiment"] = well_experiments(table, rows, claims, experiments, notes)
    _add_readings(table, wells, claims, numbers, notes)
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
        remarks=line_remarks(rows.where(treated), claims, line.codes[treated], drug.codes[treated]),
        has_stated_experiments=experiments is not None,
    )


def _classified(
    rows: Rows, claims: Claims, numbers: Numbers, options: Options, notes: list[Note]
) -> _WellRows:
    names = well_names(rows, claims)
    keep = without_pasted_rows(rows, claims, names, options, notes)
    rows, names = rows.where(keep), names.take(keep)
    doses = written_doses(rows, claims, options, numbers.certain)
    if claims.of(Role.FURTHER_DOSE):
        rows = with_partners_alone(rows, claims, doses)
        doses = written_doses(rows, claims, options, numbers.certain)
    kind = well_kinds(rows, claims, doses.values, options)
    kind = with_cell_free_wells(rows, claims, kind, options, notes)
    return _WellRows(rows, names, doses, kind, day_0_signals(rows, claims, kind))


def _in_use(wells: _WellRows, claims: Claims, notes: list[Note]) -> _WellRows:
    """Leave out the unused wells and those of day 0, and keep one row for each other well."""
    if unused := int(is_of_kind(wells.kind, Kind.UNUSED).sum()):
        text = f"{unused:,} wells are unused, tagged as failed, or hold only a second drug."
        notes.append(Dropped(text))
    keep, rows = ~is_of_kind(wells.kind, Kind.UNUSED, Kind.DAY_0), wells.rows
    if wells.have_places(claims):
        same = claims.of(Role.PLATE, Role.CELL_LINE, *_OF_EXPERIMENTS) + time_columns(claims)
        place, _ = grouped(wells.names.codes, *(rows.words[i].codes for i in same))
        values = rows.values[claims.of(Role.RESPONSE)[0]]
        keep[keep] = rows_of_one_well(place[keep], values[keep], wells.treated[keep], notes)
    return wells.where(keep)


def _of_treated_lines(wells: _WellRows, claims: Claims, notes: list[Note]) -> _WellRows:
    if not wells.treated.any():
        place = wells.rows.table.place()
        raise InputError(f"{place} has no well with a drug and a dose. Add those.")
    has_drugs = _lines(wells.rows, claims, wells.treated)[0].codes >= 0
    if idle := int((~has_drugs).sum()):
        notes.append(Dropped(f"{idle:,} control wells are of lines that have no treated well."))
    return wells.where(has_drugs)


def _lines(rows: Rows, claims: Claims, treated: np.ndarray) -> tuple[Column, Labels]:
    """Return each row's line under a distinct name, and the lines' labels.

    A control that names no line gets the last level, which is empty. One whose line has no treated
    well gets the code −1.
    """
    columns = claims.of(Role.CELL_LINE)
    if not columns:
        unnamed = Column("cell_line", [UNNAMED_LINE, ""], np.zeros(len(treated), int))
        return unnamed, {"cell_line": [UNNAMED_LINE]}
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
    has_name = np.any([rows.words[i].is_filled for i in keys], axis=0)
    line = np.where((line < 0) & ~has_name, len(names), line)
    return Column("cell_line", [*names, ""], line), labels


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
) -> tuple[Column, list[Treatment]]:
    """Return each row's treatment, which is empty for a control, and the distinct treatments.

    With no plates named, each drug may have had a plate of its own, so its dose 0 stays with it.
    """
    rows.where(treated).require_names(claims.of(Role.DRUG))
    drug = np.zeros(len(treated), int)
    drug[treated], treatments = treatments_in(rows.where(treated), claims, notes)
    variant, first = _among_treated(rows, treatment_columns(claims), treated)
    is_of_one_curve = vehicle & (variant >= 0) & (not claims.of(Role.PLATE))
    codes = np.where(treated | is_of_one_curve, drug[first][variant], len(treatments))
    return Column("drug", [*(one.label for one in treatments), ""], codes), treatments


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


def _table(
    wells: _WellRows,
    claims: Claims,
    plates: Column,
    line: Column,
    drug: Column,
    dose: np.ndarray,
    units: dict[int, str],
) -> "pd.DataFrame":
    """Return the columns that describe each well. `units` are by the drug's code."""
    import pandas as pd

    of_drugs = Column.of("unit", [*(units[k] for k in range(len(drug.levels) - 1)), ""])
    replicates = replicate_columns(wells.rows, claims)
    columns = [
        *(plates, wells.names, line, drug),
        Column("type", [one.value for one in KINDS], wells.kind),
        of_drugs.take(np.where(wells.treated, drug.codes, -1)),
        joined(wells.rows, replicates, "replicate", bare=replicates),
    ]
    table = pd.DataFrame({c.heading: pd.Categorical.from_codes(c.codes, c.levels) for c in columns})
    table.insert(5, "dose", dose)
    return table


def _add_readings(
    table: "pd.DataFrame", wells: _WellRows, claims: Claims, numbers: Numbers, notes: list[Note]
) -> None:
    """Add each well's value, and any controls' signals that stand in its row."""
    values = wells.rows.values[claims.of(Role.RESPONSE)[0]]
    table["value"] = without_infinities(values, numbers, wells.rows.place, notes)
    if not numbers.decimal:
        refuse_parted_counts(values, wells.rows.table)
    if empty := int(np.isnan(values).sum()):
        notes.append(Dropped(f"{empty:,} wells have no value."))
    for role, name in _CONTROL_COLUMNS.items():
        for i in claims.of(role):
            table[name] = wells.rows.values[i]
    if wells.day_0 is not None:
        table["day0"] = wells.day_0
    counts = table.type.value_counts(sort=False)
    told = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    notes.append(info(Code.CONTROLS, f"The wells: {told}."))
