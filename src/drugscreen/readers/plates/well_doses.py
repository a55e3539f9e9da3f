"""The dose in each well, in µM where a unit is written."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from drugscreen.core import headings
from drugscreen.core.dose_headings import DoseScale
from drugscreen.core.errors import InputError, SettingError
from drugscreen.core.grouping import grouped, lists_by
from drugscreen.core.names import loose, stated
from drugscreen.core.notes import Code, Note, info
from drugscreen.core.roles import Role
from drugscreen.core.units import WrittenUnits, concentration_unit, times_ten_to
from drugscreen.readers.plates.controls import kind_named
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Rows
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.settings import Options

_FEWEST_DOSES = 4
_ONE_MOLAR = 1e6  # µM
_UNEVEN_STEPS = 2.5  # the logarithms of 1, 5, 10, 50 … stay within this ratio, and no dilution does
_LARGEST_LOGARITHM, _SMALLEST_LOG_STEP = 15, 0.1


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

    for i in claims.free(claims.header.like(headings.DOSE_UNIT)):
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
