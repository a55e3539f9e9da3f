"""Responses that cannot be taken as they stand: infinite, censored, in other units, or unlogged."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drugscreen.core.matrix import Matrix, refuse_placeholders
from drugscreen.core.measure import UNNAMED, parse_name
from drugscreen.core.names import loose
from drugscreen.core.notes import (
    Code,
    Dropped,
    InputError,
    Level,
    Note,
    SettingError,
    info,
    some,
    warning,
)
from drugscreen.core.units import WrittenUnits, concentration_unit, times_ten_to
from drugscreen.readers.tables.numbers import LARGEST, Numbers
from drugscreen.settings import Options

_LOG_OF_TEN = {"e": np.log(10), "2": np.log2(10), "10": 1.0}  # by base
_LOG_PREFIXES = {None: "", "e": "ln ", "2": "log2 ", "10": "log10 "}

_CONCENTRATION = re.compile(r"(?<![a-z])(fit)?(ic|ec|gi|gr|lc)_?50", re.IGNORECASE)
_LOG = re.compile(r"log|(?<![a-z])ln", re.IGNORECASE)
NAMED_CLASSES = info(
    Code.NAMED_CLASSES, "Sensitive or responder is read as 1, and resistant or non-responder as 0."
)
RECIST_CLASSES = info(
    Code.NAMED_CLASSES, "RECIST's CR and PR are read as 1, a response, and SD and PD as 0."
)
_RUNAWAY = 100  # times the size of the usual values
_FEWEST_FOR_A_RUNAWAY = 10  # distinct values
_ENDS = (0.05, 0.95)  # the quantiles between which the usual values lie
# A measure with no known name needs a logarithm if those span this ratio and are skewed, or that.
_WIDE, _VERY_WIDE = 20, 1000
# Fractions end below the first of these, and few percentages lie between it and the second.
_LARGEST_FRACTION, _FEW_PERCENT, _LARGEST_PERCENT = 1.5, 5, 250
_ABOUT_A_HUNDRED = (40, 250)  # the ratio of the typical percentage to the typical fraction
_FEWEST_FRACTIONS, _STRAYS = 3, 0.05


def in_standard_units(
    values: np.ndarray,
    written: WrittenUnits,
    drug: np.ndarray,
    measure: str,
    place: Callable[[int], str],
    notes: list[Note],
) -> tuple[np.ndarray, str]:
    """Convert concentrations to µM. Return the values, and the measure's name with its unit."""
    counted = ~np.isnan(values)
    if not written.is_given[counted].any():
        return values, measure
    standards = set(written.standards(drug, counted, place).values())
    powers = np.where(counted, written.powers(), 0)
    if not _can_be_converted(measure, values):
        if len(set(powers[counted])) > 1:
            first = int(np.argmax(counted & (powers != powers[counted][0])))
            raise InputError(
                f"{place(first)} has another unit than earlier rows, and {measure!r} seems to be "
                "a logarithm that cannot be converted. Give all values in one unit; or head the "
                "column with its base and no minus sign, as in `log10 IC50` or `ln IC50`."
            )
        return values, measure

    parsed = parse_name(measure)
    if parsed and parsed.log_base:
        values = values + powers * _LOG_OF_TEN[parsed.log_base]
    else:
        values = times_ten_to(values, powers)
    concentrations = sorted(filter(concentration_unit, standards))
    if converted := int((powers != 0).sum()):
        text = f"{converted:,} values were converted to {' or '.join(concentrations)}."
        notes.append(info(Code.UNITS, text))
    if parsed and concentrations and (converted or not parsed.unit):
        unit = f" ({concentrations[0]})" if len(standards) == 1 else ""
        measure = f"{_LOG_PREFIXES[parsed.log_base]}{parsed.spelling.upper()}{unit}"
    return values, measure


def _can_be_converted(measure: str, values: np.ndarray) -> bool:
    parsed = parse_name(measure)
    if parsed and parsed.log_base:
        return parsed.log_base in _LOG_OF_TEN and not parsed.turned
    seems_logged = "log" in loose(measure) or loose(measure).startswith("ln") or (values < 0).any()
    return not (seems_logged or (parsed and parsed.turned))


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


def on_model_scale(
    values: np.ndarray,
    source: str,
    name_of: Callable[[int], str],
    measure: str,
    options: Options,
    notes: list[Note],
    is_concentration: bool = False,
) -> tuple[np.ndarray, bool]:
    """Return a flat array of responses as they are modelled, and whether they were logged.

    A measure whose name tells nothing may be known to be a concentration, as by its units.
    """
    refuse_placeholders(values, source, name_of)
    present = values[~np.isnan(values)]
    if not present.size:
        return values, False
    is_concentration = is_concentration or names_a_concentration(measure)
    if options.log_response is False:
        if present.min() > 0 and _needs_a_logarithm(present, measure, is_concentration):
            text = f"{measure!r} seems to need a logarithm, but log_response=false leaves it so."
            notes.append(warning(Code.UNLOGGED_RESPONSE, text))
        return values, False
    if not (options.log_response or is_concentration):
        _refuse_percent_among_fractions(values, source, name_of)
    if is_logged := options.log_response or _needs_a_logarithm(present, measure, is_concentration):
        if (values <= 0).any():
            raise SettingError(
                f"{source}: {measure!r} needs positive values for its logarithm, but there is "
                f"{_named(values, values <= 0, name_of)}.",
                edit="Correct them, or write NA.",
                log_response="To model the values as they are, set log_response=false.",
            )
        text = (
            f"{measure!r} runs from {present.min():.3g} to {present.max():.3g}, and is modelled as "
            "its natural logarithm."
        )
        notes.append(info(Code.UNLOGGED_RESPONSE, text))

    modelled = np.log(values) if is_logged else values
    if (runaway := _runaways(modelled)).any():
        text = (
            f"{runaway.sum():,} values are far beyond all usual ones, as from a curve fit that ran "
            f"away, and are left out: {_named(values, runaway, name_of)}."
        )
        notes.append(Dropped(text, level=Level.WARNING))
    return np.where(runaway, np.nan, modelled), is_logged


def matrix_on_model_scale(
    matrix: Matrix, options: Options, is_concentration: bool = False
) -> Matrix:
    """Return a matrix of responses as they are modelled. If logged, its measure starts with ln."""
    rows, columns = (next(iter(labels.values())) for labels in (matrix.rows, matrix.columns))

    def name_of(i: int) -> str:
        return f"{rows[i // len(columns)]}, {columns[i % len(columns)]}"

    name, notes = matrix.measure or UNNAMED, list(matrix.notes)
    values, is_logged = on_model_scale(
        matrix.values.ravel(), matrix.source, name_of, name, options, notes, is_concentration
    )
    measure = f"ln {name}" if is_logged else matrix.measure
    return replace(matrix, values=values.reshape(matrix.values.shape), measure=measure, notes=notes)


def names_a_concentration(name: str) -> bool:
    """Return whether a heading, or a file's name, speaks of an IC50 or the like, and of no log."""
    if parsed := parse_name(name):
        return parsed.quantity.is_concentration and not (parsed.log_base or parsed.turned)
    return bool(_CONCENTRATION.search(name)) and not _LOG.search(name)


def _needs_a_logarithm(present: np.ndarray, measure: str, is_concentration: bool) -> bool:
    """Return whether responses are raw concentrations: by their name, or else by their spread."""
    if present.min() < 0 or len(np.unique(present)) <= 2:  # they are logged already, or classes
        return False
    if is_concentration:
        return True
    if parse_name(measure) or _LOG.search(measure) or present.min() == 0:
        return False
    low, high = np.quantile(present, _ENDS)
    is_skewed = present.clip(max=high).mean() > 2 * np.median(present)
    return bool((high > _WIDE * low and is_skewed) or high > max(_VERY_WIDE * low, 1))


def _refuse_percent_among_fractions(
    values: np.ndarray, source: str, name_of: Callable[[int], str]
) -> None:
    """Refuse values in two clusters, with next to none between, that differ about 100-fold."""
    are_fractions = (values > 0) & (values <= _LARGEST_FRACTION)
    are_percent = (values > _FEW_PERCENT) & (values < _LARGEST_PERCENT)
    between = ((values > _LARGEST_FRACTION) & (values <= _FEW_PERCENT)).sum()
    if are_fractions.sum() < _FEWEST_FRACTIONS or not are_percent.any():
        return
    ratio = np.median(values[are_percent]) / np.median(values[are_fractions])
    low, high = _ABOUT_A_HUNDRED
    if low < ratio < high and between <= _STRAYS * are_fractions.sum():
        fewer = min(are_fractions, are_percent, key=np.sum)
        raise SettingError(
            f"{source} seems to mix percent and fractions: {are_percent.sum():,} values are about "
            f"{np.median(values[are_percent]):.3g}, and {are_fractions.sum():,} about "
            f"{np.median(values[are_fractions]):.2g}. See {_named(values, fewer, name_of)}.",
            edit="Give all in one unit.",
            log_response="If they are right as they are, set log_response=false.",
        )


def _runaways(values: np.ndarray) -> np.ndarray:
    """Return which values are a hundred times as large as the usual ones."""
    distinct = np.unique(np.abs(values[~np.isnan(values)]))
    if len(distinct) < _FEWEST_FOR_A_RUNAWAY:
        return np.zeros(len(values), bool)
    return np.abs(values) > _RUNAWAY * np.quantile(distinct, _ENDS[1], method="lower")
