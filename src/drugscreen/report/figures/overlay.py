"""A figure for a paper: one drug's curves in several cell lines, on one pair of axes."""

from itertools import cycle
from math import ceil, floor
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from drugscreen.doses.curves import Curves, range_in_words
from drugscreen.doses.log_logistic import log_logistic
from drugscreen.doses.metrics import SHAPE
from drugscreen.doses.normalise import Normalised
from drugscreen.doses.shifts import Shifts
from drugscreen.report.figures import style
from drugscreen.report.figures.style import add_fallback_fonts
from drugscreen.report.pictures import OVERLAY, Overlays
from drugscreen.store.files import atomic

_MOST_TICKS = 7
# Text stays text, and the same figure gives the same file.
_EDITABLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "drugscreen",
}
_NO_DATE = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def save_overlays(
    overlays: Overlays, normalised: Normalised, curves: Curves, shifts: Shifts | None
) -> None:
    """Save the chosen curves of each drug as a PDF and an SVG."""
    table = curves.table.join(curves.shapes).astype({"drug": str, "cell_line": str, "unit": str})
    points = normalised.points().drop(curves.outliers.row.to_numpy(int))
    wells = normalised.wells
    points = points.assign(
        drug=np.array(wells.drug_names, object)[points.drug],
        line=np.array(wells.line_names, object)[points.line],
    )
    points = points.set_index(["drug", "line"]).sort_index()
    all_lines = list(table.cell_line[overlays.is_chosen].unique())
    has_colours = len(all_lines) <= len(OVERLAY["colours"])  # so a line has one in all figures
    for drug, paths in overlays.saved.items():
        chosen = table[overlays.is_chosen & (table.drug == drug)]
        if shifts and shifts.axis == "drug" and shifts.name != drug:
            is_alike = table.cell_line.isin(chosen.cell_line) & table.unit.isin(chosen.unit)
            chosen = pd.concat([chosen, table[is_alike & (table.drug == shifts.name)]])
        lines = all_lines if has_colours else list(chosen.cell_line.unique())
        _save(_overlay(drug, chosen, points, lines, curves.repeats), paths)


def _overlay(
    drug: str, curves: pd.DataFrame, points: pd.DataFrame, lines: list[str], repeats: str
) -> Figure:
    """Draw these curves, coloured in the order of `lines`. Another treatment's are dashed."""
    figure = Figure(figsize=(3.8, 3))
    ax = figure.add_axes((0.16, 0.16, 0.82, 0.74))
    markers = [(corners, 0, turn) for corners, turn in OVERLAY["markers"]]
    looks = dict(zip(lines, zip(cycle(OVERLAY["colours"]), cycle(markers)), strict=False))
    handles, labels = [], []
    for line, (colour, marker) in looks.items():
        for curve in curves[curves.cell_line == line].itertuples():
            is_other = curve.drug != drug
            look = {"color": colour, "marker": marker, "markersize": 5, "linewidth": 1.2}
            look |= {"markerfacecolor": "white", "linestyle": "--"} if is_other else {}
            handles.append(_draw_curve(ax, curve, points.loc[[(curve.drug, line)]], look))
            labels.append(_label(curve, names_the_drug=curves.drug.nunique() > 1))
    legend = ax.legend(handles, ["x"] * len(labels), loc="upper left", bbox_to_anchor=(1, 1))
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, fontsize="small")  # matplotlib would hide one that starts with `_`

    unit = curves.unit.iloc[0]
    _mark_log_doses(ax, np.log10(curves.lowest_dose.min()), np.log10(curves.highest_dose.max()))
    ax.set_ylim(min(ax.get_ylim()[0], -0.03), max(ax.get_ylim()[1], OVERLAY["least_top"]))
    ax.set_title(_text(drug, 60), weight="bold")
    ax.set(xlabel=f"Dose ({_text(unit)})" if unit else "Dose", ylabel="Relative viability")
    figure.text(0.02, -0.01, _caption(curves, repeats), va="top", fontsize="small", color="#444444")
    return figure


def _draw_curve(ax: Axes, curve: Any, wells: pd.DataFrame, look: dict[str, Any]) -> Line2D:
    """Draw a curve, with the mean and standard deviation at each dose. Return its legend's key."""
    values = wells.set_index("dose").viability
    if curve.experiments > 1:
        values = wells.groupby(["dose", "experiment"]).viability.mean()
    doses = values.groupby("dose").agg(["mean", "std"])
    x, mean, sd = doses.index.to_numpy(), doses["mean"].to_numpy(), doses["std"].to_numpy()
    if curve.misfit or curve.fit not in OVERLAY["fits"]:
        look = look | {"linestyle": ":"}
        along, height = x, mean
    else:
        along = np.linspace(x[0], x[-1], OVERLAY["points"])
        height = log_logistic(along, *(getattr(curve, name) for name in SHAPE))
    ax.plot(along, height, **look)[0].set_marker("")
    ax.errorbar(x, mean, sd, elinewidth=0.7, capsize=1.5, **look).lines[0].set_linestyle("")
    return Line2D([], [], **look)


def _label(curve: Any, names_the_drug: bool) -> str:
    name = _text(curve.cell_line) + (f", {_text(curve.drug)}" if names_the_drug else "")
    if np.isnan(curve.ic50):
        return name
    digits = np.format_float_positional(curve.ic50, 2, fractional=False, trim="-")
    ic50 = " ".join(filter(None, (curve.ic50_bound, digits, _text(curve.unit))))
    return f"{name} (IC50 {ic50})"


def _caption(curves: pd.DataFrame, repeats: str) -> str:
    """Say what the points and bars are, and what a dotted line is."""
    several = curves.experiments[curves.experiments > 1]
    kind = "wells" if several.empty else "repeats" if len(several) == len(curves) else "mixed"
    caption = OVERLAY["captions"][kind].format(count=range_in_words(several), repeats=repeats)
    if ((curves.misfit != "") | ~curves.fit.isin(OVERLAY["fits"])).any():
        caption += "\n" + OVERLAY["captions"]["dotted"]
    return caption


def _mark_log_doses(ax: Axes, low: float, high: float) -> None:
    """Label an axis of log₁₀ doses with plain numbers, which are easier to edit than powers."""
    low, high = low - OVERLAY["margin"], high + OVERLAY["margin"]
    powers = range(floor(low), ceil(high) + 1)
    steps = [step * 10.0**power for power in powers for step in range(1, 10)]
    minor = [dose for dose in np.log10(steps) if low <= dose <= high]
    major = [float(power) for power in powers if low <= power <= high]
    if len(major) < 2:
        major = minor
    major = major[:: ceil(len(major) / _MOST_TICKS) or 1]
    ax.set_xticks(major, [f"{10**power:.4g}" for power in major])
    ax.vlines(minor, -0.012, 0, "black", lw=0.5, transform=ax.get_xaxis_transform(), clip_on=False)
    ax.set_xlim(low, high)


def _text(name: str, width: int = 40) -> str:
    """Return a user's text as a label. An SVG cannot hold control characters."""
    return style.literal("".join(c if c.isprintable() else " " for c in name), width)


def _save(figure: Figure, paths: list[Path]) -> None:
    add_fallback_fonts(figure)
    with matplotlib.rc_context(_EDITABLE), style.with_truetype():
        for path in paths:
            kind, metadata = path.suffix[1:], _NO_DATE[path.suffix]
            with atomic(path) as part:
                # Each format measures the text itself, as its width differs between them.
                figure.savefig(part, format=kind, bbox_inches="tight", metadata=metadata)
