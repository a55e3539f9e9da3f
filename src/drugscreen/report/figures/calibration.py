"""Do the intervals cover what they claim, and does tuning flatter itself?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drugscreen.learn.methods import METHODS
from drugscreen.report.figures.style import colour, literal, new_figure

FEWEST_LINES = 10  # in a tissue that is shown


def calibration(
    coverage: pd.DataFrame, summary: pd.DataFrame, title: str, by_fold: bool = True
) -> Figure:
    """Draw the intervals' coverage by drug, tissue and fifth, and inner against outer scores.

    The scores are left out unless the folds are large enough to be scored `by_fold`.
    """
    figure = new_figure(10, 3.6 if coverage.empty else 7, title)
    mosaic = [["drug", "tuning"], ["tissue", "fifth"]][: 1 if coverage.empty else 2]
    axes = figure.subplot_mosaic(mosaic, width_ratios=[1.9, 1])  # type: ignore[arg-type]
    if by_fold:
        _tuning(axes.pop("tuning"), summary.dropna(subset=["inner_r"]))
    else:
        _absent(
            axes.pop("tuning"), "The folds are too small to show\nwhether tuning flatters itself."
        )
    for scope, ax in axes.items():
        part = coverage[coverage.scope == scope]
        if scope == "tissue":
            part = part[part.lines >= FEWEST_LINES]
        if part.empty:
            _absent(
                ax,
                "No method in this run has intervals."
                if coverage.empty
                else f"No tissue has {FEWEST_LINES} lines.",
            )
        else:
            _coverage(ax, part, str(scope))
    return figure


def _coverage(ax: Axes, table: pd.DataFrame, scope: str) -> None:
    cells = table.pivot(index=scope, columns="method", values="coverage")
    x, nominal = np.arange(len(cells)), table.nominal.iloc[0]
    if scope == "drug":  # where drugs are pooled, their errors are not independent
        chance = 2 * np.sqrt(nominal * (1 - nominal) / table.groupby("drug").n.max())
        ax.bar(x, 2 * chance, 1, nominal - chance, color="#E6E6E6", label="± 2 standard errors")
    ax.axhline(nominal, color="black", linewidth=0.8, label="Nominal")
    named = len(cells) <= 30
    for marker, method in zip("os^Dv" * 9, cells, strict=False):
        style: dict[str, Any] = {"color": colour(method), "label": METHODS[method].label}
        ax.plot(x, cells[method], marker, markersize=5 if named else 2, **style)
    if scope == "fifth":
        ax.set_xticks(x, ["Lowest", "2", "3", "4", "Highest"][: len(x)])
    else:
        labels = [literal(name, 18) for name in cells.index] if named else []
        ax.set_xticks(x if named else [], labels, rotation=40, ha="right", rotation_mode="anchor")
    low = min(nominal - 0.1, cells.min(axis=None) - 0.02)
    what = "fifth of the prediction" if scope == "fifth" else scope
    ax.set(title=f"Coverage by {what}", ylabel="Share inside the interval", ylim=(low, 1.02))
    if scope == "drug":
        ax.legend(loc="upper left", ncols=3, fontsize="small")


def _tuning(ax: Axes, tuned: pd.DataFrame) -> None:
    if tuned.empty:
        _absent(ax, "No method in this run is tuned.")
        return
    for marker, (method, part) in zip("os^Dv" * 9, tuned.groupby("method"), strict=False):
        style: dict[str, Any] = {"color": colour(str(method)), "label": METHODS[str(method)].label}
        ax.plot(part.mean_r, part.inner_r, marker, markersize=4, **style)
    ax.axline((tuned.inner_r.mean(),) * 2, slope=1, color="black", linewidth=0.8)
    ax.set(
        title="Does tuning flatter itself?",
        xlabel="Mean r, outer folds",
        ylabel="Mean r, inner folds",
    )
    ax.legend(fontsize="small")


def _absent(ax: Axes, why: str) -> None:
    ax.set_axis_off()
    ax.text(0, 0.85, why, transform=ax.transAxes)
