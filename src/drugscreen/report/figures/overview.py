"""The figures that compare methods over all drugs."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from drugscreen.cohort.description import CohortDescription
from drugscreen.learn.methods import METHODS, lead_method
from drugscreen.report.figures.calibration import calibration
from drugscreen.report.figures.classes import reliability
from drugscreen.report.figures.curves import dose_curves
from drugscreen.report.figures.drug import draw_drugs
from drugscreen.report.figures.style import (
    GREY,
    PAPER_COLOURS,
    colour,
    literal,
    new_figure,
    save,
    use_style,
)
from drugscreen.settings import Settings
from drugscreen.sources.locations import study_label
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

_MOST = 18
_PER_ROW = 20  # drugs in one row of bars


def draw_figures(out: Layout, settings: Settings) -> None:
    """Draw and save all the figures that the report shows."""
    use_style(settings)
    summary, title = read_table(out.summary), study_label(settings)
    methods = [m for m in PAPER_COLOURS | METHODS if m in set(summary.method)]
    medians = summary.pivot(index="drug", columns="method", values="median_r")[methods]
    medians = medians.sort_values(lead_method(settings), ascending=False)
    shown = title
    if settings.protocol == "screen" and len(medians) > _MOST:  # the report shows any drug
        shown = f"{title}: {_MOST} of {len(medians)} drugs, from the best predicted to the worst"
        order = medians.mean(axis=1).sort_values(ascending=False).index  # favours no method
        medians = medians.loc[order[np.linspace(0, len(order) - 1, _MOST).astype(int)]]
    save(figure3a(medians, shown), out.figure("figure3a"))
    save(comparison(medians, read_table(out.scores), shown), out.figure("comparison"))
    save(calibration(read_table(out.calibration), summary, title), out.figure("calibration"))
    cohort = CohortDescription.read(out.cohort)
    if classes := cohort.classes:
        save(
            reliability(read_table(out.predictions), classes, title),
            out.figure("classes/calibration"),
        )
    if curves := cohort.curves:
        save(dose_curves(curves, title), out.figure("curves/sample"))
    draw_drugs(out, settings, list(medians.index))


def _legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 5))


def figure3a(medians: pd.DataFrame, title: str) -> Figure:
    """Draw the paper's Figure 3a from the median r, given as drugs × methods."""
    starts = range(0, len(medians), _PER_ROW)
    figure = new_figure(10, 0.8 + 3.2 * len(starts), title)
    width = 0.8 / medians.shape[1]
    for start, (ax,) in zip(
        starts, figure.subplots(len(starts), squeeze=False, sharey=True), strict=True
    ):
        part = medians.iloc[start : start + _PER_ROW]
        x = np.arange(len(part))
        for k, method in enumerate(part):
            style = {"color": colour(method), "label": METHODS[method].label}
            ax.bar(x - 0.4 + (k + 0.5) * width, part[method], width, **style)
        ax.set_xticks(
            x, [literal(d, 24) for d in part.index], rotation=40, ha="right", rotation_mode="anchor"
        )
        ax.set(ylabel="Median r on held-out lines", xlim=(-0.6, min(len(medians), _PER_ROW) - 0.4))
        ax.axhline(0, color="black", linewidth=0.8)
        ax.grid(axis="y")
    _legend(figure)
    return figure


def comparison(medians: pd.DataFrame, scores: pd.DataFrame, title: str) -> Figure:
    """Draw a small panel for each drug, with each method's r in each fold."""
    columns = min(len(medians), 6)
    rows = ceil(len(medians) / columns)
    figure = new_figure(10, max(3.9, 1 + 1.9 * rows), title)
    axes = figure.subplots(rows, columns, squeeze=False)
    by_pair = dict(iter(scores.groupby(["drug", "method"]).r))
    limits = np.nanmin([*scores.r, 0]) - 0.05, np.nanmax([*scores.r, 0.1]) + 0.05
    for ax, (drug, median) in zip(axes.flat, medians.iterrows(), strict=False):
        for k, method in enumerate(medians):
            r = by_pair[drug, method]
            spread = np.linspace(-0.22, 0.22, len(r)) if len(r) > 1 else np.zeros(1)
            ax.plot(
                k + spread, r, "o", ms=3, mew=0, color=colour(method), label=METHODS[method].label
            )
        ax.hlines(
            median, np.arange(len(median)) - 0.38, np.arange(len(median)) + 0.38, "black", lw=1.2
        )
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set(title=literal(str(drug), 20), xticks=[], ylim=limits, ylabel="r on held-out lines")
        ax.grid(axis="y")
        ax.label_outer()
    for ax in axes.flat[len(medians) :]:
        ax.remove()
    _legend(figure)
    for handle in figure.legends[0].get_lines():
        handle.set_markersize(7)
    return figure
