"""Readings that are relative to the untreated cells already."""

import pandas as pd

from drugscreen.core.errors import InputError, some
from drugscreen.core.wells import Readout

_LARGEST_FRACTION = 3  # readings that reach beyond this are in percent
_AT_THE_LOWEST_DOSE = 0.3, 2  # the range of a typical viability there
_LARGEST_RISE = 0.2  # of the typical viability, from the lowest dose to the highest
_HALF = 0.5


def as_viability(points: pd.DataFrame, source: str, measure: str) -> tuple[int, str]:
    """Return the reading that means full viability (1 or 100), and its unit in words.

    `points` has the treated wells' `drug`, `dose` and `value`. Readings that cannot be viabilities
    are refused.
    """
    if Readout.of(measure) is Readout.INHIBITION:
        full, unit = _unit(points.value.quantile(0.99) > _LARGEST_FRACTION)
        _refuse_falling_inhibition(points, full, f"{source}: {measure!r}")
        return full, f"inhibition in {unit}"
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


def viabilities(values: pd.Series, measure: str, full: int) -> pd.Series:
    """Convert relative readings, of viability or inhibition, to viabilities from 0 to 1."""
    return 1 - values / full if Readout.of(measure) is Readout.INHIBITION else values / full


def _unit(percent: bool) -> tuple[int, str]:
    return (100, "percent") if percent else (1, "fractions")
