"""Responses that cannot be taken as they stand: infinite, censored, or in need of a logarithm."""

import re
from collections.abc import Callable

import numpy as np

from drugscreen.core.errors import InputError, some
from drugscreen.core.names import loose
from drugscreen.core.notes import Code, Dropped, Level, Note, info, warning
from drugscreen.readers.tables.numbers import LARGEST, Numbers
from drugscreen.settings import Options

_CONCENTRATION = re.compile(r"^(fit)?(ic|ec|gi|gr|lc)50")
NAMED_CLASSES = info(
    Code.NAMED_CLASSES, "Sensitive or responder is read as 1, and resistant or non-responder as 0."
)
RECIST_CLASSES = info(
    Code.NAMED_CLASSES, "RECIST's CR and PR are read as 1, a response, and SD and PD as 0."
)
_RUNAWAY = 1e4  # times the upper quartile
_WIDEST_LINEAR = 1000  # the 95th percentile over the 5th, beyond which values need a logarithm


def logged_name(measure: str, options: Options) -> str:
    """Return the measure's name, with `ln` before it if `log_response` is set."""
    return f"ln {measure}" if options.log_response else measure


def without_infinities(
    values: np.ndarray, numbers: Numbers, name_of: Callable[[int], str], notes: list[Note]
) -> np.ndarray:
    """Return the values with NaN for infinities.

    Add notes on those, and on the censored values and named classes that `numbers` has met.
    """
    if numbers.named_classes:
        notes.append(NAMED_CLASSES)
    if numbers.recist:
        notes.append(RECIST_CLASSES)
    if numbers.censored:
        text = (
            f"{numbers.censored:,} censored values, such as {numbers.example!r}, are taken at "
            "their bound."
        )
        notes.append(warning(Code.CENSORED, text))
    if (infinite := np.abs(values) > LARGEST).any():
        text = (
            f"{infinite.sum():,} infinite values are left out: {_named(values, infinite, name_of)}."
        )
        notes.append(Dropped(text, level=Level.WARNING))
        return np.where(infinite, np.nan, values)
    return values


def _named(values: np.ndarray, which: np.ndarray, name_of: Callable[[int], str]) -> str:
    return some(f"{values[i]:g} at {name_of(int(i))}" for i in np.flatnonzero(which))


def vetted(
    values: np.ndarray,
    numbers: Numbers,
    name_of: Callable[[int], str],
    measure: str,
    options: Options,
    notes: list[Note],
) -> np.ndarray:
    """Return a flat array of responses without infinities, and logged if asked. Add notes."""
    values = without_infinities(values, numbers, name_of, notes)
    return logged_if_asked(values, numbers.table.place(), name_of, measure, options, notes)


def logged_if_asked(
    values: np.ndarray,
    source: str,
    name_of: Callable[[int], str],
    measure: str,
    options: Options,
    notes: list[Note],
) -> np.ndarray:
    """Return the values, logged if `log_response` is set.

    Warn of values that seem to need a logarithm, or that come from a curve fit that ran away.
    """

    def named(which: np.ndarray) -> str:
        return _named(values, which, name_of)

    if not (present := values[~np.isnan(values)]).size:
        return values

    low, usual, high = np.quantile(np.abs(present), [0.05, 0.75, 0.95])
    if usual and (runaway := np.abs(values) > _RUNAWAY * usual).any():
        text = (
            f"{runaway.sum():,} values are over {_RUNAWAY:,.0f} times the usual, as from "
            f"a curve fit that ran away: {named(runaway)}. They are kept, and will dominate their "
            "drug. Correct them or write NA; `log_response=true` lessens their weight."
        )
        notes.append(warning(Code.RUNAWAY, text))
    if options.log_response:
        if (values <= 0).any():
            raise InputError(
                f"{source}: `log_response` needs positive values, but there is "
                f"{named(values <= 0)}. Unset it, or correct them."
            )
        return np.log(values)
    if present.min() > 0 and (_CONCENTRATION.match(loose(measure)) or high > _WIDEST_LINEAR * low):
        text = (
            f"{measure} runs from {present.min():.3g} to {present.max():.3g}, and seems "
            "to need a logarithm. `log_response=true` takes it."
        )
        notes.append(warning(Code.UNLOGGED_RESPONSE, text))
    return values
