"""The figures that compare methods over all drugs."""

from collections.abc import Collection
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from drugscreen.cohort.description import CohortDescription
from drugscreen.cohort.small_screens import folds_can_be_scored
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
_POOLED = "r over all held-out lines"
_PER_ROW = 20  # drugs in one row of bars


def draw_figures(out: Layout, settings: Settings) -> None:
    """Draw and save all the figures that the report shows."""
    use_style(settings)
    summary, scores, title = read_table(out.summary), read_table(out.scores), study_label(settings)
    cohort = CohortDescription.read(out.cohort)
    by_fold = folds_can_be_scored(scores.n_test, settings.protocol, cohort.has_many_related)
    methods = [m for m in PAPER_COLOURS | METHODS if m in set(summary.method)]
    r = summary.pivot(index="drug", columns="method", values="median_r" if by_fold else "r")
    r = r[methods].sort_values(lead_method(settings), ascending=False)
    shown = title
    if settings.protocol == "screen" and len(r) > _MOST:  # the report shows any drug
        shown = f"{title}: {_MOST} of {len(r)} drugs, from the best predicted to the worst"
        order = r.mean(axis=1).sort_values(ascending=False).index  # favours no method
        r = r.loc[order[np.linspace(0, len(order) - 1, _MOST).astype(int)]]
    save(figure3a(r, shown, by_fold), out.figure("figure3a"))
    by_drug = comparison(r, scores, shown) if by_fold else _with_limits(r, summary, shown)
    save(by_drug, out.figure("comparison"))
    save(
        calibration(read_table(out.calibration), summary, title, by_fold), out.figure("calibration")
    )
    for optional in ("classes", "curves"):
        (out.figures / optional).mkdir(exist_ok=True)
    if classes := cohort.classes:
        save(
            reliability(read_table(out.predictions), classes, title),
            out.figure("classes/calibration"),
        )
    if curves := cohort.curves:
        save(dose_curves(curves, title), out.figure("curves/sample"))
    draw_drugs(out, settings, list(r.index))


def _legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 5))


def figure3a(medians: pd.DataFrame, title: str, by_fold: bool = True) -> Figure:
    """Draw the paper's Figure 3a from the folds' median r, given as drugs × methods.

    If not `by_fold`, the values are the r over all held-out lines.
    """
    label = "Median r on held-out lines" if by_fold else _POOLED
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
        ax.set(ylabel=label, xlim=(-0.6, min(len(medians), _PER_ROW) - 0.4))
        ax.axhline(0, color="black", linewidth=0.8)
        ax.grid(axis="y")
    _legend(figure)
    return figure


def comparison(medians: pd.DataFrame, scores: pd.DataFrame, title: str) -> Figure:
    """Draw a small panel for each drug, with each method's r in each fold."""
    figure = _panel_for_each(medians.index, scores.r, "r on held-out lines", title)
    by_pair = dict(iter(scores.groupby(["drug", "method"]).r))
    for ax, (drug, median) in zip(figure.axes, medians.iterrows(), strict=True):
        for k, method in enumerate(medians):
            r = by_pair[drug, method]
            spread = np.linspace(-0.22, 0.22, len(r)) if len(r) > 1 else np.zeros(1)
            ax.plot(
                k + spread, r, "o", ms=3, mew=0, color=colour(method), label=METHODS[method].label
            )
        ax.hlines(
            median, np.arange(len(median)) - 0.38, np.arange(len(median)) + 0.38, "black", lw=1.2
        )
    _legend(figure)
    for handle in figure.legends[0].get_lines():
        handle.set_markersize(7)
    return figure


def _with_limits(r: pd.DataFrame, summary: pd.DataFrame, title: str) -> Figure:
    """Draw a small panel for each drug, with each method's r and its limits, as in the summary."""
    ends = summary.set_index(["drug", "method"])[["r_lower", "r_upper"]]
    figure = _panel_for_each(r.index, ends.to_numpy().ravel(), _POOLED, title)
    for ax, (drug, by_method) in zip(figure.axes, r.iterrows(), strict=True):
        for k, method in enumerate(r):
            ax.plot([k, k], ends.loc[drug, method], color=colour(method))
            ax.plot(k, by_method[method], "o", color=colour(method), label=METHODS[method].label)
        ax.set_xlim(-0.7, r.shape[1] - 0.3)
    _legend(figure)
    return figure


def _panel_for_each(drugs: pd.Index, values: Collection[float], label: str, title: str) -> Figure:
    """Return a figure with an empty panel for each drug, whose scale holds all these values."""
    columns = min(len(drugs), 6)
    rows = ceil(len(drugs) / columns)
    figure = new_figure(10, max(3.9, 1 + 1.9 * rows), title)
    axes = figure.subplots(rows, columns, squeeze=False)
    limits = np.nanmin([*values, 0]) - 0.05, np.nanmax([*values, 0.1]) + 0.05
    for ax, drug in zip(axes.flat, drugs, strict=False):
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set(title=literal(str(drug), 20), xticks=[], ylim=limits, ylabel=label)
        ax.grid(axis="y")
        ax.label_outer()
    for ax in axes.flat[len(drugs) :]:
        ax.remove()
    return figure
