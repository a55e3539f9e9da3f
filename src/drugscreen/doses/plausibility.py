"""Whether normalised wells make sense, and the likely cause if they do not."""

import pandas as pd

from drugscreen.core.controls import Kind
from drugscreen.core.errors import InputError
from drugscreen.doses.plates import Status

_CHANGE = 0.25  # in viability, by which a curve rises or falls
_MANY_CURVES = 0.1  # a share
_OUTNUMBERING = 3  # rising curves for each that falls; noise gives about as many of each
_FAR_ABOVE = 1.5  # a viability that no drug gives at its lowest dose


def refuse_implausible_signals(table: pd.DataFrame, source: str) -> None:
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
