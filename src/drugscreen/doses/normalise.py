"""From each well's reading to its viability: 1 as in the live controls, and 0 as in the dead."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from drugscreen.core.headings import LOG_BASES, LOG_CHANGE
from drugscreen.core.matrix import Readout, Wells
from drugscreen.core.names import loose
from drugscreen.core.notes import (
    Code,
    Dropped,
    InputError,
    Level,
    Note,
    SettingError,
    blaming,
    info,
    some,
    texts_of,
    warning,
)
from drugscreen.core.treatments import Kind
from drugscreen.doses.plates import (
    IF_SPLIT,
    Controls,
    Status,
    control_levels,
    notes_on_plates,
    plate_labels,
    plate_table,
)
from drugscreen.settings import Options

# A viability is taken as it stands if this share of its plates' controls are this near 1 or 100.
_MOST_PLATES, _NEAR = 0.9, 0.25
_LEAST_GROWTH = 1.1  # of the controls since day 0, below which a GR value is mostly noise

_NEAR_ZERO = 0.05  # of the largest effect
_ONE_WAY = 3  # times the largest change in the other direction, which noise gives
_MOST_INHIBITION = 150  # percent
_LOG_CHANGES = -12, -1.5  # the lowest; beyond these it may be a change in percent, or a fraction

_LARGEST_FRACTION = 3  # readings that reach beyond this are in percent
_AT_THE_LOWEST_DOSE = 0.3, 2  # the range of a typical viability there
_LARGEST_RISE = 0.2  # of the typical viability, from the lowest dose to the highest
_HALF = 0.5

_CHANGE = 0.25  # in viability, by which a curve rises or falls
_MANY_CURVES = 0.1  # a share
_OUTNUMBERING = 3  # rising curves for each that falls; noise gives about as many of each
_FAR_ABOVE = 1.5  # a viability that no drug gives at its lowest dose


@dataclass(frozen=True)
class Normalised:
    """Wells whose table has gained `viability`, `status`, and `gr` if day 0 was counted."""

    wells: Wells
    plates: pd.DataFrame
    by_controls: bool  # or else the readings were relative already

    def points(self) -> pd.DataFrame:
        """Return the treated wells in use, with log₁₀ doses, and their names as codes."""
        table = self.wells.table
        treated = table[(table.type == Kind.TREATED) & (table.status == Status.USED)]
        return treated.filter(["viability", "gr", "noise"]).assign(
            drug=treated.drug.cat.codes.astype(np.int32),
            line=treated.cell_line.cat.codes.astype(np.int32),
            experiment=treated.experiment.cat.codes.astype(np.int32),
            dose=np.log10(treated.dose).round(9),
        )


def normalise(wells: Wells, options: Options) -> Normalised:
    """Turn each well's reading into a viability, and judge each plate's quality."""
    notes = list(wells.notes)
    with blaming(lambda: texts_of(notes, Code.IMPLAUSIBLE, Code.UNREAD)):
        return _normalised(wells, options, notes)


def _normalised(wells: Wells, options: Options, notes: list[Note]) -> Normalised:
    table = wells.table.copy(deep=False)
    controls = control_levels(table)
    live = _in_each_well(table, "vehicle", controls.live_level)
    dead = _in_each_well(
        table, "blank", controls.dead["mean"].to_numpy(float)[controls.group]
    ).fillna(0)

    readout = _readout(wells, live, notes)
    if by_controls := _needs_normalising(wells, readout, live):
        span = (live - dead).where(live > dead)
        table["viability"] = (table.value - dead) / span
        table["noise"] = controls.live.sd.to_numpy()[controls.group] / span
        reading = "a signal, relative to its controls"
    else:
        table["viability"], reading = _relative_viabilities(table, readout, wells)
        table["noise"] = np.nan
    notes.append(info(Code.CONTROLS, f"{wells.measure!r} is read as {reading}."))

    plates = plate_table(table, controls, options.min_z_prime, by_controls)
    table["status"] = _statuses(table, plates, controls, notes)
    plates = plates[plates.treated_wells > 0].reset_index(drop=True)
    notes += notes_on_plates(plates, options.min_z_prime)
    _require_a_plate(wells.source, table, plates, options)
    _refuse_implausible_signals(table, wells.source)
    if by_controls and "day0" in table:
        table["gr"] = _growth_rates(table, live, dead, notes)
    return Normalised(replace(wells, table=table, notes=notes), plates, by_controls)


def _in_each_well(table: pd.DataFrame, column: str, of_wells: np.ndarray) -> pd.Series:
    """Return a control's level for each well: from its own row, or else from the control wells."""
    levels = pd.Series(of_wells, table.index)
    return table[column].fillna(levels) if column in table else levels


def _readout(wells: Wells, live: pd.Series, notes: list[Note]) -> Readout:
    """Return what the readings are. If their heading does not say, controls at 0 may show it."""
    is_treated = (wells.table.type == Kind.TREATED) & live.notna()
    if wells.readout is not Readout.VALUE or not is_treated.any():
        return wells.readout
    low, high = wells.table.value[is_treated].quantile([0.02, 0.98])
    if not abs(live[is_treated].median()) < max(_NEAR_ZERO * high, -low):
        return wells.readout
    if -_ONE_WAY * low < high < _MOST_INHIBITION:
        readout, meaning = Readout.INHIBITION, "rises, and so is taken as inhibition"
    elif _ONE_WAY * high < -low and _LOG_CHANGES[0] < low < _LOG_CHANGES[1]:
        readout, meaning = Readout.LOG_CHANGE, "falls, and so is taken as a log2 fold change"
    else:
        raise SettingError(
            f"{wells.source}: {wells.measure!r} is 0 in the vehicle, and runs from {low:.3g} to "
            f"{high:.3g}, which does not show what it is.",
            edit="Give raw signals, or the viability; or check which wells are named as vehicle.",
            signal_column="Or set `signal_column` to inhibition, or to LFC for a log2 fold change.",
        )
    text = (
        f"{wells.measure!r} is 0 in the vehicle and {meaning}. If it is not, head it as what it is."
    )
    notes.append(warning(Code.CONTROLS, text))
    return readout


def _needs_normalising(wells: Wells, readout: Readout, live: pd.Series) -> bool:
    levels = live[wells.table.type == Kind.TREATED].dropna()
    if levels.empty and readout is Readout.SIGNAL:
        raise SettingError(
            f"{wells.source}: {wells.measure!r} is a raw signal, and no line has controls to "
            "compare it with.",
            edit="Add each line's untreated wells, with the drug `DMSO` or the dose 0.",
            vehicle_controls="If they are there under another name, give it in `vehicle_controls`.",
        )
    if levels.empty or readout in (Readout.INHIBITION, Readout.LOG_CHANGE):
        return False
    if readout is not Readout.VIABILITY:
        return True
    return all(((levels / full - 1).abs() < _NEAR).mean() < _MOST_PLATES for full in (1, 100))


def _require_a_plate(
    source: str, table: pd.DataFrame, plates: pd.DataFrame, options: Options
) -> None:
    if ((table.type == Kind.TREATED) & (table.status == Status.USED)).any():
        return
    if len(split := plates[plates.status == Status.SPLIT]):
        raise InputError(
            f"{source}: no plate is left, as the vehicle wells of {some(plate_labels(split))} fall "
            f"in two separate clusters. {IF_SPLIT}"
        )
    if (plates.status == Status.FAILED).any():
        raise SettingError(
            f"{source}: no plate is left, as the best Z′ is {plates.z_prime.max():.2f}.",
            edit="Check which wells are named as controls.",
            min_z_prime=f"Or lower `min_z_prime` from {options.min_z_prime}; `null` keeps all.",
        )
    raise InputError(
        f"{source}: no treated well has a value, and live controls that read higher than any "
        "blanks. Check the values, and which wells are named as controls."
    )


def _statuses(
    table: pd.DataFrame, plates: pd.DataFrame, controls: Controls, notes: list[Note]
) -> pd.Categorical:
    names = [status.value for status in Status]
    status = pd.Categorical(plates.status, names)[controls.group]
    is_treated = (table.type == Kind.TREATED).to_numpy()
    # Controls that name no line have no treated wells beside them, and yet serve.
    status[~is_treated & ~status.isin([Status.FAILED, Status.SPLIT])] = Status.USED
    status[controls.is_elsewhere & (status == Status.USED)] = Status.ELSEWHERE
    status[controls.is_outlier] = Status.OUTLIER
    status[table.value.isna()] = Status.NO_VALUE
    if (lacking := is_treated & (status == Status.USED) & table.viability.isna()).any():
        status[lacking] = Status.NO_CONTROLS
        text = f"{lacking.sum():,} wells have no usable control in their row, and are left out."
        notes.append(Dropped(text, level=Level.WARNING))
    return status


def _growth_rates(
    table: pd.DataFrame, live: pd.Series, dead: pd.Series, notes: list[Note]
) -> pd.Series:
    """Return GR values (Hafner et al. 2016): 1 is normal growth, 0 is none, −1 is all dead."""
    start = (table.day0 - dead).where(table.day0 > dead)
    growth = (live - dead) / start
    left = ((table.value - dead) / start).clip(lower=0)
    rates = 2 ** (np.log(left.where(left > 0)) / np.log(growth.where(growth > _LEAST_GROWTH))) - 1
    rates = rates.mask((left == 0) & (growth > _LEAST_GROWTH), -1)

    lacking = rates.isna() & (table.type == Kind.TREATED) & (table.status == Status.USED)
    if lacking.any():
        text = (
            f"{lacking.sum():,} wells have no GR value, as their line has no count on day 0 or "
            f"grew by under {_LEAST_GROWTH - 1:.0%}: {some(table.cell_line[lacking].unique())}."
        )
        notes.append(Dropped(text, level=Level.WARNING))
    return rates


def _relative_viabilities(
    table: pd.DataFrame, readout: Readout, wells: Wells
) -> tuple[pd.Series, str]:
    """Return the viabilities of readings that need no controls, and in words what they were."""
    points = table.loc[table.type == Kind.TREATED, ["drug", "dose", "value"]].dropna()
    if readout is Readout.LOG_CHANGE:
        named = LOG_CHANGE.fullmatch(loose(wells.measure))
        log = named["log"] if named and named["log"] in ("log10", "ln") else "log2"
        return LOG_BASES[log] ** table.value, f"{log} of the viability"
    if readout is Readout.INHIBITION:
        full, unit = _unit(points.value.quantile(0.99) > _LARGEST_FRACTION)
        _refuse_falling_inhibition(points, full, f"{wells.source}: {wells.measure!r}")
        return 1 - table.value / full, f"inhibition in {unit}"
    full, unit = _as_viability(points, wells.source, wells.measure)
    return table.value / full, unit


def _as_viability(points: pd.DataFrame, source: str, measure: str) -> tuple[int, str]:
    """Return the reading that means full viability (1 or 100), and its unit in words.

    `points` has the treated wells' `drug`, `dose` and `value`. Readings that cannot be viabilities
    are refused.
    """
    by_drug = points.groupby("drug", observed=True)
    in_percent = by_drug.value.quantile(0.95) > _LARGEST_FRACTION
    full, unit = _unit(in_percent.any())
    if by_drug.dose.nunique().max() == 1:
        return full, unit  # one dose cannot show what the readings start from
    if in_percent.nunique() > 1:
        raise InputError(
            f"{source}: {measure!r} seems to be in percent for "
            f"{some(in_percent.index[in_percent])}, but a fraction for "
            f"{some(in_percent.index[~in_percent])}. Give all in one unit."
        )
    first, last = _at_the_ends(points)
    low, high = _AT_THE_LOWEST_DOSE
    if not low < first / full < high or (last - first) / full > _LARGEST_RISE:
        raise InputError(
            f"{source}: {measure!r} goes from {first:.3g} at the lowest dose to {last:.3g} at the "
            "highest, so it is not a viability that starts near 1 or 100. If it is a raw signal, "
            "add its controls as rows at dose 0; if it is inhibition, call it so."
        )
    return full, unit


def _at_the_ends(points: pd.DataFrame) -> tuple[float, float]:
    """Return the typical readings at the drugs' lowest doses, and at their highest."""
    doses = points.groupby("drug", observed=True).dose
    first, last = (points.value[points.dose == doses.transform(end)] for end in ("min", "max"))
    return first.median(), last.median()


def _refuse_falling_inhibition(points: pd.DataFrame, full: int, subject: str) -> None:
    """Refuse inhibition that falls with dose, unless a drug may only have helped cells grow."""
    first, last = _at_the_ends(points)
    full = 100 if last < -_LARGEST_FRACTION else full
    found = f"{subject} falls from {first:.3g} at the lowest dose to {last:.3g} at the highest"
    if (first - last) / full > _LARGEST_RISE and first / full > _HALF:
        raise InputError(f"{found}, as viability does. If it is that, call it so.")
    if (first - last) / full > _HALF:
        raise InputError(f"{found}, so killing seems to be negative. Change its sign.")


def _unit(percent: bool) -> tuple[int, str]:
    return (100, "percent") if percent else (1, "fractions")


def _refuse_implausible_signals(table: pd.DataFrame, source: str) -> None:
    """Refuse wells whose signal mostly rises with the dose, or starts far above their controls."""
    wells = table[(table.type == Kind.TREATED) & (table.status == Status.USED)]
    by_dose = wells.groupby(["drug", "cell_line", "dose"], observed=True).viability.median()
    curves = by_dose.groupby(["drug", "cell_line"], observed=True).agg(["first", "last", "size"])
    start = curves["first"].where(curves["size"] > 1, 1)
    rising = (curves["last"] > start.clip(lower=1) + _CHANGE).sum()
    falling = (curves["last"] < start - _CHANGE).sum()
    if rising > _OUTNUMBERING * falling and rising >= _MANY_CURVES * len(curves):
        raise InputError(
            f"{source}: the signal rises with the dose in {rising:,} of {len(curves):,} curves, "
            f"and falls in {falling:,}. It must fall as cells die. If it measures death, as LDH or "
            "caspase does, convert it to the percentage killed and head it `inhibition`."
        )
    if start.median() > _FAR_ABOVE:
        raise InputError(
            f"{source}: at their lowest dose, the curves typically read {start.median():.2g} times "
            "their controls. Check which wells are named as vehicle."
        )
