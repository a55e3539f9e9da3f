"""The dose in each well, in µM where a unit is written."""

from dataclasses import dataclass

import numpy as np

from drugscreen.core import headings
from drugscreen.core.errors import InputError
from drugscreen.core.grouping import grouped
from drugscreen.core.names import loose, stated
from drugscreen.core.notes import Code, Note, info
from drugscreen.core.roles import Role
from drugscreen.core.units import WrittenUnits, concentration_unit, times_ten_to
from drugscreen.readers.plates.controls import kind_named
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Rows
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.settings import Options

LOG_BASES = {"log10": 10, "log": 10, "log2": 2, "ln": np.e}


@dataclass(frozen=True)
class WrittenDoses:
    """Each row's dose and unit as written. It is NaN if the cell is empty or names a control."""

    values: np.ndarray
    units: WrittenUnits

    def where(self, keep: np.ndarray) -> "WrittenDoses":
        """Return only the doses at which `keep` is true."""
        return WrittenDoses(self.values[keep], self.units.take(keep))


def written_doses(rows: Rows, claims: Claims, options: Options) -> WrittenDoses:
    """Read each row's dose.

    Its unit is in its cell, or else in a column, or else in the heading.
    """
    column = rows.words[claims.of(Role.DOSE)[0]]
    level, first = grouped(column.codes)
    cells = ["" if kind_named(cell, options) else cell for cell in column.at(first)]
    numbers = Numbers(rows.table, options.decimal, with_units=True)
    values = numbers.read_column(cells, rows.numbers[first].tolist(), column.heading)[level]
    numbers.finish()
    units = numbers.written_units().take(level)

    for i in claims.free(claims.header.like(headings.DOSE_UNIT)):
        names = list(map(stated, rows.words[i].levels))
        could_be_the_signals = loose(rows.words[i].heading).startswith("unit")
        if any(map(concentration_unit, names)) or not could_be_the_signals:
            claims.claim(Role.DOSE_UNIT, [i])
            units = units.filled_from(WrittenUnits(names, rows.words[i].codes))
    if found := headings.DOSE.fullmatch(loose(column.heading)):
        units = units.filled_from(WrittenUnits.same(found["unit"], len(values)))
        if found["log"]:
            values = float(LOG_BASES[found["log"]]) ** values
    return WrittenDoses(values, units)


def standard_doses(
    doses: WrittenDoses, drug: np.ndarray, treated: np.ndarray, rows: Rows, notes: list[Note]
) -> tuple[np.ndarray, dict[int, str]]:
    """Return each well's dose in a standard unit, or NaN if untreated, and each drug's unit."""
    if (negative := treated & (doses.values < 0)).any():
        raise InputError(
            f"{rows.place(negative.argmax())}: the dose is negative. Correct it; if the doses are "
            "logarithms, head their column `log10_dose`."
        )
    units = doses.units.standards(drug, treated, rows.place)
    powers = np.where(treated, doses.units.powers(), 0)
    if converted := int((powers != 0).sum()):
        standards = " or ".join(sorted(filter(concentration_unit, set(units.values()))))
        notes.append(info(Code.UNITS, f"{converted:,} doses were converted to {standards}."))
    return np.where(treated, times_ten_to(doses.values, powers), np.nan), units
