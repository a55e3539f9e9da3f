"""Every curve and well, as arrays small enough to go into a page. curves.js unpacks them."""

from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.core.grouping import grouped, lists_by
from drugscreen.doses.control_levels import lines_on_plates, well_places
from drugscreen.doses.curves import Curves
from drugscreen.doses.normalise import Normalised
from drugscreen.doses.plates import Status
from drugscreen.report.overlays import chosen_curves
from drugscreen.report.packed_arrays import packed_array, packed_codes, packed_words

_STEPS = 1000  # to a unit of viability, or to a decade of dose
_MISSING = np.iinfo(np.int16).min
_NUMBERS = ["area", "p", "ic50", "ic50_lower", "ic50_upper", "ec50", "slope", "emax"]
_NUMBERS += ["gr50", "gr50_lower", "gr50_upper", "gr_max", "gr_aoc"]
_WORDS = ["unit", "fit", "ic50_bound", "ec50_bound", "gr_fit", "gr50_bound", "misfit", "gr_misfit"]


def packed_curves(
    normalised: Normalised, curves: Curves, is_chosen: np.ndarray | None = None
) -> dict[str, Any]:
    """Return every curve, well and plate in the compact form that curves.js reads.

    `is_chosen` marks the curves that are overlaid at first.
    """
    wells, table = normalised.wells, normalised.wells.table
    drugs, lines = wells.drug_names, wells.line_names
    drug = pd.Categorical(curves.table.drug, drugs).codes
    line = pd.Categorical(curves.table.cell_line, lines).codes
    is_chosen = chosen_curves(curves.table) if is_chosen is None else is_chosen
    numbers = curves.table.filter(_NUMBERS).join(curves.shapes)

    status = table.status.astype(pd.CategoricalDtype([one.value for one in Status]))
    status.iloc[curves.outliers.row.to_numpy(int)] = Status.OUTLIER.value
    plate, plates = _plates(normalised)
    of_wells = {
        "drug": packed_codes(table.drug.cat.codes),
        "line": packed_codes(table.cell_line.cat.codes),
        "experiment": packed_codes(table.experiment.cat.codes),
        "dose": _rounded(np.log10(table.dose)),
        "status": packed_words(status),
        "type": packed_words(table.type),
        **{name: _rounded(table[name]) for name in table.filter(["viability", "gr"])},
    }
    if plates:
        row, column = well_places(table.well)
        of_wells |= {
            "plate": packed_codes(plate),
            "row": packed_array(row),
            "column": packed_array(column),
        }
    return {
        "drugs": drugs,
        "lines": lines,
        "repeats": curves.repeats,
        "plates": plates,
        "wells": of_wells,
        "curves": {
            "drug": packed_codes(drug),
            "line": packed_codes(line),
            "experiments": packed_codes(curves.table.experiments),
            "chosen": packed_array(is_chosen.astype(np.uint8)),
            **{name: packed_array(numbers[name].to_numpy(np.float32)) for name in numbers},
            **{name: packed_words(curves.table[name]) for name in curves.table.filter(_WORDS)},
        },
    }


def _plates(normalised: Normalised) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """Return each well's heat map, and the maps' captions. Lines in different wells share a map."""
    table, quality = normalised.wells.table, normalised.plates
    plate, well = table.plate.cat.codes.to_numpy(), table.well.cat.codes.to_numpy()
    if (table.well == "").all():
        return plate, []
    line = lines_on_plates(table)
    by_line = len(grouped(plate, well, line)[1]) > len(grouped(plate, well)[1])
    number, first = grouped(plate, line if by_line else np.zeros_like(line))

    width = 2 if by_line else 1  # of a map's key: its plate, and its line
    rows = lists_by(lambda row: (row.plate, row.cell_line)[:width], quality.itertuples())
    named = zip(table.plate.array[first], table.cell_line.cat.categories[line[first]], strict=True)
    captions = [_caption(key[0], rows[key[:width]]) for key in named]
    return number, captions


def _caption(plate: str, rows: list[Any]) -> dict[str, Any]:
    """Return a heat map's caption, from the plate's rows of plates.tsv."""
    lines = {row.cell_line for row in rows}
    faults = [row.status for row in rows if row.status != Status.USED]
    z_primes = [row.z_prime for row in rows if np.isfinite(row.z_prime)]
    edge_effects = [row.edge_effect for row in rows if np.isfinite(row.edge_effect)]
    names = [plate, *lines] if len(lines) == 1 else [plate]
    return {
        "name": ", ".join(dict.fromkeys(filter(None, names))),
        "lines": sorted(lines),
        "z_prime": round(min(z_primes), 2) if z_primes else None,
        "edge_effect": round(fmean(edge_effects), 2) if edge_effects else None,
        "fault": ", ".join(dict.fromkeys(faults)),
        "in_part": 0 < len(faults) < len(rows),
    }


def _rounded(values: pd.Series) -> dict[str, Any]:
    steps = (values * _STEPS).round().clip(_MISSING + 1, -_MISSING - 1).fillna(_MISSING)
    return packed_array(steps.to_numpy(np.int16)) | {"steps": _STEPS, "missing": int(_MISSING)}
