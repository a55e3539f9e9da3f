"""The figures of the gene tests: a drug's volcano plot, and one gene against one drug."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drugscreen.cohort.annotation import find_drug, find_features, gene_label, gene_symbols
from drugscreen.cohort.stored import Cohort, FeatureKind
from drugscreen.core.notes import InputError, some, suggestion
from drugscreen.datasets.locations import study_label
from drugscreen.evaluate.associations import stored_tests
from drugscreen.evaluate.batches import BATCH_ADJUSTED
from drugscreen.report.figures.style import (
    add_fallback_fonts,
    lay_out,
    literal,
    new_figure,
    save,
    set_title,
)
from drugscreen.report.pictures import BLUE, GREY, MUTATION, VOLCANO, volcano_points
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout

_NAMED = 4  # of the genes found, on each side of a volcano plot
_NAMES_APART = 0.055  # at least, as a share of its height
_NAMES_AT = 0.45  # from its middle, as a share of the largest effect
_POINTER = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5}
_SPARE_INCHES = 0.2  # for another drug's longer tick labels, as the figure is laid out once
_MOST_PANELS = 4
_LEAST_Q = 1e-300


def draw_volcanoes(out: Layout, settings: Settings, drug_ids: Mapping[str, str]) -> None:
    """Draw and save the volcano plots of these drugs, which are given with their ids."""
    figure = new_figure(5.6, 4.4, "")
    figure.set_layout_engine("constrained", w_pad=_SPARE_INCHES)
    ax = figure.subplots()
    ax.set(xlabel=VOLCANO["x"], ylabel=VOLCANO["y"].replace("₁₀", "$_{10}$"))
    ax.axvline(0, color=GREY, linewidth=0.6)
    groups = [
        ax.plot([], "o", ms=3, mew=0, color=colour, label=name)[0]
        for name, colour in VOLCANO["groups"]
    ]
    ax.legend(loc="lower left", fontsize="small", handletextpad=0)
    # One layout, with room for ticks such as 17.5, so that no plot depends on those before it.
    ax.set(title="Drug", ylim=(0, 18))
    set_title(figure, study_label(settings))
    lay_out(figure)
    for drug, tests in stored_tests(out, drug_ids, ["gene", "symbol", "effect", "p", "found"]):
        points = volcano_points(tests)
        for is_found, group in enumerate(groups):
            group.set_data(*points.loc[points.found == is_found, ["effect", "height"]].T.to_numpy())
        reach, top = np.max([*points.effect.abs(), 0.01]), np.max([*points.height, 1])
        ax.set(xlim=(-1.1 * reach, 1.1 * reach), ylim=(0, 1.08 * top))
        _name_genes(ax, tests[tests.found], reach, top)
        rate = f"{settings.false_discovery_rate * 100:g}%"
        found = f"{tests.found.sum():,} of {tests.p.count():,} found"
        ax.set_title(f"{literal(drug)}: {found}, at a false discovery rate of {rate}")
        save(figure, out.figure(f"volcano/{drug_ids[drug]}"))


def _name_genes(ax: Axes, found: pd.DataFrame, reach: float, top: float) -> None:
    """Name the strongest genes of each direction, in the empty middle of a volcano plot."""
    for text in list(ax.texts):
        text.remove()
    for side, to_the_middle in ((-1, "left"), (1, "right")):
        level = np.inf
        for row in found[side * found.effect > 0].nsmallest(_NAMED, "p").itertuples():
            height = -np.log10(max(row.p, _LEAST_Q))
            level = min(max(height, top / 2), level - _NAMES_APART * top)
            ax.annotate(
                literal(gene_label(row.gene, row.symbol), 18),
                (row.effect, height),
                (side * _NAMES_AT * reach, level),
                ha=to_the_middle,
                va="center",
                fontsize="small",
                arrowprops=_POINTER | {"relpos": ((1 + side) / 2, 0.5)},
            )


def gene_against_drug(
    out: Layout, gene: str, drug: str, ax: Axes | None, is_tested: bool
) -> Figure:
    """Draw a drug's response against a gene's expression, mutation and copy number.

    Any `ax` has room for just one of them. If the drug `is_tested`, the panels give the results.
    """
    cohort = Cohort(out)
    chosen = find_drug(drug, cohort.description)
    columns = _features_called(gene, cohort, out, just_one=ax is not None)
    tests = {}
    if is_tested:
        tests = dict(stored_tests(out, [chosen.label], ["n", "effect", "q"]))
    if ax is None:
        figure = new_figure(1 + 3.2 * len(columns), 3.6, chosen.label)
        axes = list(figure.subplots(1, len(columns), sharey=True, squeeze=False)[0])
    else:
        figure, axes = ax.figure.figure, [ax]  # the whole figure, if `ax` is in a subfigure

    y = cohort.relations.without_batch_shifts(cohort.responses[chosen.id])
    is_mutation = cohort.kinds == FeatureKind.MUTATION
    for panel, column in zip(axes, columns, strict=True):
        x = cohort.expression[:, column]
        both = ~np.isnan(x + y)
        x = _as_two_groups(panel, x[both], y[both]) if is_mutation[column] else x[both]
        panel.plot(x, y[both], "o", ms=4, mew=0, alpha=0.7, color=BLUE)
        panel.set_xlabel(literal(cohort.genes[column]))
        test = tests[chosen.label].iloc[column] if tests else None
        panel.set_title(_result_in_words(test, both.sum()))

    measure = cohort.description.measure
    label = literal(measure.label)
    if measure.sensitive:
        label += f" ({measure.sensitive} is sensitive)"
    if cohort.relations.has_batches:
        label += f"\n{BATCH_ADJUSTED}"
    axes[0].set_ylabel(label if ax is None else f"{literal(chosen.label)}\n{label}")
    add_fallback_fonts(figure)
    return figure


def _features_called(gene: str, cohort: Cohort, out: Layout, just_one: bool) -> list[int]:
    if not (columns := find_features([gene], cohort.genes, gene_symbols(out))[gene]):
        hint = suggestion(gene, cohort.genes.tolist())
        raise InputError(f"There is no gene {gene!r}.{hint} {out.genes} lists them.")
    if not just_one:
        return columns[:_MOST_PANELS]
    columns = [column for column in columns if cohort.genes[column] == gene] or columns
    if len(columns) > 1:
        raise InputError(f"{gene!r} may be {some(cohort.genes[columns])}. For one `ax`, name one.")
    return columns


def _result_in_words(test: Any, lines: int) -> str:
    if test is None or np.isnan(test.effect):
        return f"n = {lines:,}; not tested"
    effect = f"{test.effect:z.2f}".replace("-", "−")
    q = f"q = {test.q:.2g}" if test.q > _LEAST_Q else f"q < {_LEAST_Q}"
    return f"n = {test.n:,.0f}, effect = {effect}, {q}"


def _as_two_groups(ax: Axes, mutated: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Label a mutation's two groups and mark their medians. Return each line's place across."""
    places, labels = np.empty(len(y)), []
    for place, name in enumerate(MUTATION["groups"]):
        members = (mutated > 0) == place
        spread = np.arange(members.sum()) * MUTATION["step"] % 1 - 0.5
        places[members] = place + MUTATION["width"] * spread
        labels.append(f"{name} ({members.sum():,})")
        if members.any():
            ends = place - MUTATION["bar"], place + MUTATION["bar"]
            ax.hlines(np.median(y[members]), *ends, "black", lw=1.2)
    ax.set_xticks([0, 1], labels)
    ax.set_xlim(*MUTATION["range"])
    return places
