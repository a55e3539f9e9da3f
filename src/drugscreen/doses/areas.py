"""From viability at several doses to an activity area. No curve is fitted for it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.core.notes import Code, Dropped, Level, Note, Pooled, some, warning

Curve = dict[str, Any]  # drug, cell_line, area, range, log_dose and viability, for the report

_SHOWN_DRUGS, _SHOWN_LINES = 6, 7


@dataclass(frozen=True)
class Areas:
    """Each curve's activity area, the dose ranges of the areas, and a few curves to show."""

    values: np.ndarray  # drugs × lines
    ranges: np.ndarray  # each drug's lowest and highest log dose
    sample: list[Curve]
    notes: list[Note]


def areas_of(points: pd.DataFrame, drugs: list[str], lines: list[str]) -> Areas:
    """Return each curve's mean of 1 − viability, held within 0 and 1, over its drug's log doses.

    `points` has the columns `drug` and `line`, which index these names, `dose` and `viability`.
    """
    means = dose_means(points, "viability").reset_index()
    notes: list[Note] = []
    if repeats := len(points) - len(means):
        notes.append(Pooled(f"{repeats:,} repeated readings at one dose were averaged."))
    text = (
        "The doses of each drug and line became one activity area: the mean of 1 − viability over "
        "the drug's common log-dose range."
    )
    notes.append(Pooled(text))

    areas, ranges = np.full((len(drugs), len(lines)), np.nan), np.full((len(drugs), 2), np.nan)
    sample, short, single = [], [], []
    shown = sorted(drugs)[:_SHOWN_DRUGS]
    line, dose, viability = (means[name].to_numpy() for name in ("line", "dose", "viability"))
    for d, rows in means.groupby("drug").indices.items():
        curve_lines, starts = np.unique(line[rows], return_index=True)
        xs, ys = (np.split(values[rows], starts[1:]) for values in (dose, viability))
        ranges[d] = low, high = _common_range(np.array([(x[0], x[-1]) for x in xs]))
        areas[d, curve_lines] = [_area(x, y, low, high) for x, y in zip(xs, ys, strict=True)]
        if low == high:
            single.append(drugs[d])
        short += [f"{lines[k]}, {drugs[d]}" for k in curve_lines[np.isnan(areas[d, curve_lines])]]
        order = np.argsort(areas[d, curve_lines])[: (~np.isnan(areas[d])).sum()]
        if drugs[d] in shown and order.size:
            for k in order[np.unique(np.linspace(0, len(order) - 1, _SHOWN_LINES).astype(int))]:
                about = {
                    "drug": drugs[d],
                    "cell_line": lines[curve_lines[k]],
                    "area": areas[d, curve_lines[k]],
                }
                shape = {"log_dose": xs[k].tolist(), "viability": ys[k].tolist()}
                sample.append(about | shape | {"range": [low, high]})
    if single:
        text = (
            f"the lines share only one dose of {some(sorted(single))}, so the activity at that "
            "dose stands for the area."
        )
        notes.append(warning(Code.ONE_DOSE, text))
    if short:
        text = (
            f"{len(short):,} curves do not span their drug's dose range, and have no area: "
            f"{some(sorted(short))}."
        )
        notes.append(Dropped(text, level=Level.WARNING))
    return Areas(areas, ranges, sample, notes)


def dose_means(points: pd.DataFrame, column: str) -> pd.Series:
    """Return the mean by drug, line and dose. Each experiment counts once, whatever its wells."""
    keys = ["drug", "line", "dose"]
    means = points.groupby(keys)[column].mean()
    if len(means) == len(points) or "experiment" not in points:
        return means
    by_dose = points.groupby([*keys, "experiment"])[column].agg(["mean", "size"]).groupby(keys)
    return means.where(by_dose["size"].nunique() == 1, by_dose["mean"].mean())


def areas_within(points: pd.DataFrame, ranges: np.ndarray) -> pd.Series:
    """Return the activity area by drug and line, over each drug's range of log doses."""
    means = dose_means(points, "viability").reset_index()
    dose, viability = means.dose.to_numpy(), means.viability.to_numpy()
    by_curve = means.groupby(["drug", "line"])
    areas = {
        curve: _area(dose[rows], viability[rows], *ranges[curve[0]])
        for curve, rows in by_curve.indices.items()
    }
    index = by_curve.size().index
    return pd.Series([areas[curve] for curve in index], index, float)


def _common_range(ends: np.ndarray) -> tuple[float, float]:
    """Return the range that all curves span, unless a few short curves would take most of it."""
    if (ends == ends[0]).all():
        return float(ends[0, 0]), float(ends[0, 1])
    usual = (
        np.quantile(ends[:, 0], 0.9, method="higher"),
        np.quantile(ends[:, 1], 0.1, method="lower"),
    )
    low, high = ends[:, 0].max(), ends[:, 1].min()
    if usual[0] > usual[1]:
        usual = np.median(ends[:, 0]), np.median(ends[:, 1])
    if high - low < 0.75 * (usual[1] - usual[0]) or low > high:
        low, high = usual
    return float(low), float(high)


def _area(x: np.ndarray, viability: np.ndarray, low: float, high: float) -> float:
    if x[0] > low or x[-1] < high:
        return np.nan
    at = np.concatenate([[low], x[(low < x) & (x < high)], [high]])
    activity = np.interp(at, x, np.clip(1 - viability, 0, 1))
    return float(np.trapezoid(activity, at) / (high - low) if high > low else activity[0])
