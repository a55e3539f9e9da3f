"""The figures of a whole study: its methods, their calibration, and its data."""

from collections.abc import Collection, Sequence
from itertools import groupby
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from drugscreen.cohort.small_screens import folds_can_be_scored
from drugscreen.cohort.stored import CohortDescription
from drugscreen.datasets.locations import study_label
from drugscreen.doses.metrics import Curve
from drugscreen.models.registry import label_of, lead_method
from drugscreen.report.figures.drug import draw_drugs
from drugscreen.report.figures.style import (
    PAPER_COLOURS,
    colours_of,
    literal,
    new_figure,
    save,
    use_style,
)
from drugscreen.report.pictures import BLUE, GREY, RED
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

_MOST_DRUGS = 18
_POOLED = "r over all held-out lines"
_PER_ROW = 20  # drugs in one row of bars

FEWEST_LINES = 10  # in a tissue that is shown

_MOST_BINS, _FEWEST_IN_A_BIN = 10, 15  # predictions

_Styles = dict[str, dict[str, Any]]  # keywords for matplotlib, by method


def draw_figures(out: Layout, settings: Settings) -> None:
    """Draw and save all the figures that the report shows."""
    use_style(settings)
    summary, scores, title = read_table(out.summary), read_table(out.scores), study_label(settings)
    cohort = CohortDescription.read(out.cohort)
    by_fold = folds_can_be_scored(scores.n_test, settings.protocol, cohort.has_many_related)
    in_run = dict.fromkeys(summary.method)
    methods = [method for method in PAPER_COLOURS | in_run if method in in_run]
    r = summary.pivot(index="drug", columns="method", values="median_r" if by_fold else "r")
    r = r[methods].sort_values(lead_method(settings), ascending=False)
    shown = title
    if settings.protocol == "screen" and len(r) > _MOST_DRUGS:  # the report shows any drug
        shown = f"{title}: {_MOST_DRUGS} of {len(r)} drugs, from the best predicted to the worst"
        order = r.mean(axis=1).sort_values(ascending=False).index  # favours no method
        r = r.loc[order[np.linspace(0, len(order) - 1, _MOST_DRUGS).astype(int)]]
    spread = None
    if by_fold and settings.repeats > 1:
        medians = scores.groupby(["method", "drug", "repeat"]).r.median()
        spread = medians.groupby(["method", "drug"]).agg(["min", "max"])
    save(figure3a(r, shown, by_fold, spread), out.figure("figure3a"))
    by_drug = comparison(r, scores, shown) if by_fold else _with_limits(r, summary, shown)
    save(by_drug, out.figure("comparison"))
    save(
        calibration(read_table(out.calibration), summary, title, by_fold), out.figure("calibration")
    )
    for optional in ("classes", "curves"):
        (out.figures / optional).mkdir(exist_ok=True)
    if classes := cohort.classes:
        save(
            _reliability(read_table(out.predictions), classes, title),
            out.figure("classes/calibration"),
        )
    if curves := cohort.curves:
        save(_dose_curves(curves, title), out.figure("curves/sample"))
    draw_drugs(out, settings, list(r.index))


def _styles(methods: Collection[str]) -> _Styles:
    """Return the colour and the label of each of a run's methods."""
    colours = colours_of(methods)
    return {method: {"color": colours[method], "label": label_of(method)} for method in methods}


def _legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 5))


def figure3a(
    medians: pd.DataFrame, title: str, by_fold: bool = True, spread: pd.DataFrame | None = None
) -> Figure:
    """Draw the paper's Figure 3a from the folds' median r, given as drugs × methods.

    If not `by_fold`, the values are the r over all held-out lines. `spread` has the `min` and `max`
    of the repeats' own medians, by method and drug.
    """
    label = "Median r on held-out lines" if by_fold else _POOLED
    if spread is not None:
        label += "\n(line: range over repeats)"
    styles = _styles(medians.columns)
    starts = range(0, len(medians), _PER_ROW)
    figure = new_figure(10, 0.8 + 3.2 * len(starts), title)
    width = 0.8 / medians.shape[1]
    for start, (ax,) in zip(
        starts, figure.subplots(len(starts), squeeze=False, sharey=True), strict=True
    ):
        part = medians.iloc[start : start + _PER_ROW]
        x = np.arange(len(part))
        for k, method in enumerate(part):
            centres = x - 0.4 + (k + 0.5) * width
            ax.bar(centres, part[method], width, **styles[method])
            if spread is not None:
                ends = spread.loc[method].loc[part.index]
                ax.vlines(centres, ends["min"], ends["max"], "black", linewidth=0.9)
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
    styles = _styles(medians.columns)
    by_pair = dict(iter(scores.groupby(["drug", "method"]).r))
    for ax, (drug, median) in zip(figure.axes, medians.iterrows(), strict=True):
        for k, method in enumerate(medians):
            r = by_pair[drug, method]
            spread = np.linspace(-0.22, 0.22, len(r)) if len(r) > 1 else np.zeros(1)
            ax.plot(k + spread, r, "o", ms=3, mew=0, **styles[method])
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
    styles = _styles(r.columns)
    for ax, (drug, by_method) in zip(figure.axes, r.iterrows(), strict=True):
        for k, method in enumerate(r):
            ax.plot([k, k], ends.loc[drug, method], color=styles[method]["color"])
            ax.plot(k, by_method[method], "o", **styles[method])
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


def calibration(
    coverage: pd.DataFrame, summary: pd.DataFrame, title: str, by_fold: bool = True
) -> Figure:
    """Draw the intervals' coverage by drug, tissue and fifth, and inner against outer scores.

    The scores are left out unless the folds are large enough to be scored `by_fold`.
    """
    figure = new_figure(10, 3.6 if coverage.empty else 7, title)
    mosaic = [["drug", "tuning"], ["tissue", "fifth"]][: 1 if coverage.empty else 2]
    axes = figure.subplot_mosaic(mosaic, width_ratios=[1.9, 1])  # type: ignore[arg-type]
    styles = _styles(summary.method.unique())
    if by_fold:
        _tuning(axes.pop("tuning"), summary.dropna(subset=["inner_r"]), styles)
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
            _coverage(ax, part, str(scope), styles)
    return figure


def _coverage(ax: Axes, table: pd.DataFrame, scope: str, styles: _Styles) -> None:
    cells = table.pivot(index=scope, columns="method", values="coverage")
    x, nominal = np.arange(len(cells)), table.nominal.iloc[0]
    if scope == "drug":  # where drugs are pooled, their errors are not independent
        chance = 2 * np.sqrt(nominal * (1 - nominal) / table.groupby("drug").lines.max())
        ax.bar(x, 2 * chance, 1, nominal - chance, color="#E6E6E6", label="± 2 standard errors")
    ax.axhline(nominal, color="black", linewidth=0.8, label="Nominal")
    named = len(cells) <= 30
    for marker, method in zip("os^Dv" * 9, cells, strict=False):
        ax.plot(x, cells[method], marker, markersize=5 if named else 2, **styles[method])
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


def _tuning(ax: Axes, tuned: pd.DataFrame, styles: _Styles) -> None:
    if tuned.empty:
        _absent(ax, "No method in this run is tuned.")
        return
    for marker, (method, part) in zip("os^Dv" * 9, tuned.groupby("method"), strict=False):
        ax.plot(part.mean_r, part.inner_r, marker, markersize=4, **styles[method])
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


def _reliability(predictions: pd.DataFrame, classes: list[float], title: str) -> Figure:
    """Draw the observed share of a class against its predicted probability, for each method."""
    figure = new_figure(7.5, 4.4, title)
    ax = figure.subplots()
    ax.axline((0, 0), slope=1, color="black", linewidth=0.8)
    styles = _styles(predictions.method.unique())
    for method, part in predictions.groupby("method", sort=False):
        shares = (part[["predicted", "observed"]] - classes[0]) / (classes[1] - classes[0])
        bins = np.clip(len(part) // _FEWEST_IN_A_BIN, 1, _MOST_BINS)
        means = shares.groupby(np.ceil(bins * shares.predicted.rank(pct=True))).mean()
        width = 2.2 if method == "bayes_logistic" else 0.8
        ax.plot(
            *means.T.to_numpy(),
            "o-",
            ms=2 + width,
            lw=width,
            **styles[method],
        )
    ax.set(title="Held-out lines of all drugs, in bins of equal size", ylim=(-0.03, 1.03))
    ax.set(xlabel=f"Predicted probability of class {classes[1]:g}", ylabel="Share in that class")
    figure.legend(loc="outside right center")
    return figure


def _dose_curves(curves: list[Curve], title: str) -> Figure:
    """Draw a panel for each drug, with its curves coloured by their activity area."""
    drugs = [
        (drug, list(drug_curves))
        for drug, drug_curves in groupby(curves, lambda curve: curve["drug"])
    ]
    rows = ceil(len(drugs) / 3)
    figure = new_figure(10, 0.7 + 2.6 * rows, title)
    axes = figure.subplots(rows, min(len(drugs), 3), squeeze=False, sharey=True)
    shades = ScalarMappable(Normalize(0, max(c["area"] for c in curves) or 1), colormaps["viridis"])
    for ax, (drug, drug_curves) in zip(axes.flat, drugs, strict=False):
        ax.axvspan(*10.0 ** np.array(drug_curves[0]["range"]), color="#F0F0F0")
        for curve in drug_curves:
            doses, tint = 10.0 ** np.array(curve["log_dose"]), shades.to_rgba(curve["area"])
            ax.semilogx(doses, curve["viability"], "o-", ms=3, linewidth=1, color=tint)
        ax.set(title=literal(drug, 30), xlabel="Dose; the range used is shaded")
    for ax in axes[:, 0]:
        ax.set_ylabel("Viability")
    figure.colorbar(shades, ax=axes, label="Activity area", aspect=15 * rows)
    for ax in axes.flat[len(drugs) :]:
        ax.remove()
    return figure


def cohorts(places: Sequence[np.ndarray], outside: np.ndarray, done: str) -> Figure:
    """Draw the samples among the training lines. `places` is what `projection` returns."""
    training, *samples = places
    figure = new_figure(9, 4.2, "The new samples among the training lines")
    after = "After: left as they were" if done == "none" else f"After: harmonised by {done}"
    for ax, points, title in zip(figure.subplots(1, 2), samples, ("As given", after), strict=True):
        ax.plot(*training.T, "o", ms=3, mew=0, color=GREY, alpha=0.5, label="Training lines")
        ax.plot(*points[~outside].T, "o", ms=3.5, mew=0, color=BLUE, alpha=0.8, label="New samples")
        ax.plot(*points[outside].T, "x", ms=5, color=RED, label="Outside training, or mostly blank")
        ax.set(title=title, xlabel="Training lines' component 1", ylabel="Component 2")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
