"""Bringing a response that is a concentration to µM."""

from collections.abc import Callable

import numpy as np

from drugscreen.core.errors import InputError
from drugscreen.core.measure_names import parse_name
from drugscreen.core.names import loose
from drugscreen.core.notes import Code, Note, info
from drugscreen.core.units import WrittenUnits, concentration_unit, times_ten_to

_LOG_OF_TEN = {"e": np.log(10), "2": np.log2(10), "10": 1.0}  # by base
_LOG_PREFIXES = {None: "", "e": "ln ", "2": "log2 ", "10": "log10 "}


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
