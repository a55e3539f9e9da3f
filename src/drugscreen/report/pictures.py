"""The pictures that are both saved as figures and drawn on a page, each described once.

matplotlib draws the first from these descriptions, and the page's script is given them as JSON.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.core.names import ids_of_drugs
from drugscreen.core.notes import Code, Note, info, unknown
from drugscreen.core.treatments import Treatment
from drugscreen.doses.metrics import Fit
from drugscreen.doses.shifts import Shifts
from drugscreen.settings import Settings

# Mostly from Okabe and Ito's palette and Paul Tol's, which suit all common colour blindness.
RED, BLUE, GREEN, ORANGE, PINK, SKY, GREY, YELLOW, PURPLE = (
    "#CC3311", "#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#777777", "#EEC800",
    "#7E2F8E",
)  # fmt: skip

# Several curves on one pair of axes.
OVERLAY: dict[str, Any] = {
    "colours": [BLUE, RED, GREEN, ORANGE, PURPLE, SKY, PINK, GREY],
    # Regular polygons, as their corners and their turn in degrees. There is one more than there
    # are colours, so that a pair recurs only after 72 curves.
    "markers": [(24, 0), (4, 45), (3, 0), (4, 0), (3, 180), (3, 90), (3, 270), (5, 0), (6, 0)],
    "margin": 0.15,  # decades, beyond the doses
    "least_top": 1.1,
    "points": 100,  # along a curve
    "fits": [Fit.SIGMOID, Fit.FLAT],  # any other, and any misfit, is a dotted line
    "captions": {
        "wells": "Mean ± SD of the wells of one experiment.",
        "repeats": "Mean ± SD of {count} {repeats}.",
        "mixed": "Mean ± SD of {count} {repeats}, or of the wells if there was only one.",
        "dotted": "A dotted line joins the means, where no curve fits them.",
    },
}

# A response against a mutation: two groups of lines, at 0 and 1, each with a bar at its median.
MUTATION: dict[str, Any] = {
    "groups": ["Wild type", "Mutated"],
    "width": 0.4,  # over which a group's points are spread
    "step": 0.618,  # from point to point, as a share of that; the golden ratio spreads them evenly
    "bar": 0.3,  # to each side
    "range": [-0.6, 1.6],
}

# Every feature's test against one drug. Points that would hide each other are drawn once.
VOLCANO: dict[str, Any] = {
    "x": "Effect (partial correlation)",
    "y": "−log₁₀ p",
    "groups": [("Not found", GREY), ("Found", RED)],
}
_VOLCANO_CELLS = 150  # along each axis
_LEAST_P = 1e-300

_MOST_LINES = len(OVERLAY["colours"])
_MOST_DRUGS = 100  # whose figures are saved unasked
_FORMATS = ("pdf", "svg")


def volcano_points(tests: pd.DataFrame) -> pd.DataFrame:
    """Return a drug's tests with their `height`, highest first, and just one at any place."""
    tests = tests.dropna(subset="p")
    tests = tests.assign(height=-np.log10(tests.p.clip(_LEAST_P)))
    tests = tests.sort_values("height", ascending=False, kind="stable")
    places = tests[["effect", "height"]]
    cells = (places / (places.max() - places.min()) * _VOLCANO_CELLS).round()
    return tests[~cells.assign(found=tests.found).duplicated()]


@dataclass(frozen=True)
class Overlays:
    """The curves in each drug's figure, and the drugs whose figures are saved."""

    is_chosen: np.ndarray  # for each row of curves.tsv
    saved: dict[str, list[Path]]  # by drug, a file for each format
    notes: list[Note]


def choose_overlays(
    table: pd.DataFrame, shifts: Shifts | None, settings: Settings, folder: Path
) -> Overlays:
    """Choose each figure's curves from curves.tsv, by `figure_drugs` and `figure_lines`."""
    lines, drugs = (list(table[name].unique()) for name in ("cell_line", "drug"))
    for line in set(settings.figure_lines or ()) - set(lines):
        raise unknown("cell line in `figure_lines`:", line, lines)
    is_chosen = chosen_curves(table, shifts, settings.figure_lines)

    wanted, notes = settings.figure_drugs, []
    if wanted is None and len(drugs) > _MOST_DRUGS:
        text = (
            f"No figures are saved, as there are over {_MOST_DRUGS} drugs. Name some in "
            "`figure_drugs`, or save any from the page."
        )
        wanted, notes = [], [info(Code.OTHER, text)]
    treatments = list(map(Treatment.from_label, drugs))
    for name in wanted or ():
        if not any(one.is_among([name]) for one in treatments):
            raise unknown("drug in `figure_drugs`:", name, drugs)
    drawn = set(table.drug[is_chosen])
    saved = {
        drug: [folder / f"{name}.{kind}" for kind in _FORMATS]
        for drug, name, treatment in zip(drugs, ids_of_drugs(drugs), treatments, strict=True)
        if drug in drawn and (wanted is None or treatment.is_among(wanted))
    }
    return Overlays(is_chosen, saved, notes)


def chosen_curves(
    table: pd.DataFrame, shifts: Shifts | None = None, lines: list[str] | None = None
) -> np.ndarray:
    """Return which rows of curves.tsv are in their drug's figure.

    Unless `lines` are named, a few are spread evenly from the most sensitive to the least. A line
    with which the others are compared is always among them.
    """
    is_reference = np.zeros(len(table), bool)
    if shifts and shifts.axis == "cell_line":
        is_reference = (table.cell_line == shifts.name).to_numpy()
    if lines:
        return table.cell_line.isin(lines).to_numpy() | is_reference
    is_chosen, area = is_reference.copy(), table.area.to_numpy()
    for rows in table.groupby("drug", observed=True).indices.values():
        others = rows[~is_reference[rows]]
        count = min(len(others), _MOST_LINES - is_reference[rows].sum())
        places = np.linspace(0, len(others) - 1, count).round().astype(int)
        is_chosen[others[np.argsort(area[others], kind="stable")[places]]] = True
    return is_chosen
