"""What a response's name tells of it, and which of its values cannot be taken as they stand."""

import re
from collections.abc import Callable

import numpy as np

from drugscreen.errors import InputError, some
from drugscreen.readers.names import loose
from drugscreen.readers.notes import Dropped
from drugscreen.readers.numbers import LARGEST, Numbers
from drugscreen.readers.options import Options

_HIGH = re.compile(r"act(ivity)?area|aac|aoc|dss|inhibition|^sensitiv|^p(ic|ec|gi)50|^respon(der)")
_LOW = re.compile(
    r"auc|areaundercurve|(ic|ec|gi|gr|lc)50|viab|surviv|^resistan|avgpv|volume|^bestav"
)
_READOUT = re.compile(r"viab|surviv|inhibition|avgpv|^(response|value|growth|signal)$")
_CONCENTRATION = re.compile(r"^(fit)?(ic|ec|gi|gr|lc)50")
NAMED_CLASSES = "Sensitive or responder is read as 1, and resistant or non-responder as 0."
_RUNAWAY = 1e4  # times the upper quartile


def sensitive_end(measure: str) -> str | None:
    """`low` or `high`, if the measure's name tells."""
    return (
        "high" if _HIGH.search(loose(measure)) else "low" if _LOW.search(loose(measure)) else None
    )


def is_readout(measure: str) -> bool:
    """Whether it could be read at a single dose, unlike the summary of a curve."""
    return bool(_READOUT.search(loose(measure)))


def logged_name(measure: str, options: Options) -> str:
    return f"ln {measure}" if options.log_response else measure


def vetted(
    values: np.ndarray,
    numbers: Numbers,
    name_of: Callable[[int], str],
    measure: str,
    options: Options,
    notes: list[str],
) -> np.ndarray:
    """A flat array of responses, without infinities and logged if asked, with notes on both."""

    def named(which: np.ndarray) -> str:
        return some(f"{values[i]:g} at {name_of(int(i))}" for i in np.flatnonzero(which))

    if numbers.named_classes:
        notes.append(NAMED_CLASSES)
    if numbers.censored:
        notes.append(
            f"Warning: {numbers.censored:,} censored values, such as {numbers.example!r}, are "
            "taken at their bound."
        )
    if (infinite := np.abs(values) > LARGEST).any():
        count = infinite.sum()
        notes.append(
            Dropped(f"Warning: {count:,} infinite values are left out: {named(infinite)}.")
        )
        values = np.where(infinite, np.nan, values)
    if not (present := values[~np.isnan(values)]).size:
        return values

    low, usual, high = np.quantile(np.abs(present), [0.05, 0.75, 0.95])
    if usual and (runaway := np.abs(values) > _RUNAWAY * usual).any():
        notes.append(
            f"Warning: {runaway.sum():,} values are over {_RUNAWAY:,.0f} times the usual, as from "
            f"a curve fit that ran away: {named(runaway)}. They are kept, and will dominate their "
            "drug. Correct them or write NA; `log_response=true` lessens their weight."
        )
    if options.log_response:
        if (values <= 0).any():
            raise InputError(
                f"{numbers.table.place()}: `log_response` needs positive values, but there is "
                f"{named(values <= 0)}. Unset it, or correct them."
            )
        return np.log(values)
    if present.min() > 0 and (_CONCENTRATION.match(loose(measure)) or high > 1000 * low):
        notes.append(
            f"Warning: {measure} runs from {present.min():.3g} to {present.max():.3g}, and seems "
            "to need a logarithm. `log_response=true` takes it."
        )
    return values
