"""One drug's figure: its predictions, its tuning surface and its top genes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from drugscreen.cohort.description import CohortDescription
from drugscreen.learn.methods import METHODS, lead_method
from drugscreen.readers.sources import study_label
from drugscreen.report.figures.style import BLUE, GREY, RED, colour, literal, new_figure, save
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

TOP_GENES = 10


def draw_drugs(out: Layout, settings: Settings, drugs: Sequence[str] | None = None) -> None:
    """Of the run's leading method, and by default for all drugs."""
    cohort, method = CohortDescription.read(out.cohort), lead_method(settings)
    folders = {drug.label: folder for folder, drug in cohort.drugs.items()}

    def by_drug(table: pd.DataFrame) -> dict[Any, pd.DataFrame]:
        return dict(iter(table[table.method == method].groupby("drug")))

    predictions, scores, tuning = (
        by_drug(read_table(path)) for path in (out.predictions, out.scores, out.tuning)
    )
    genes = by_drug(read_table(out.biomarkers)) if METHODS[method].lists_genes else {}
    tuned = method == "bayes_enet"
    for drug in drugs or predictions:
        panels = 1 + tuned + bool(genes)
        figure = new_figure(2.5 + 2.5 * panels, 3.6, f"{drug}  ·  {study_label(settings)}")
        axes = figure.subplots(1, panels, squeeze=False)[0]
        _scatter(axes[0], predictions[drug], method, cohort.measure.label)
        if tuned:
            _surface(axes[1], tuning[drug], scores[drug], settings.protocol)
        if genes:
            _genes(axes[-1], genes[drug].head(TOP_GENES))
        save(figure, out.figure(f"drugs/{folders[drug]}"))


def _scatter(ax: Axes, points: pd.DataFrame, method: str, measure: str) -> None:
    ax.plot(points.predicted, points.observed, "o", ms=3, mew=0, alpha=0.6, color=colour(method))
    ax.axline((points.predicted.mean(),) * 2, slope=1, color="black", linewidth=0.8)
    ax.set_title(f"{METHODS[method].label}, held-out lines")
    ax.set(xlabel=f"Predicted {literal(measure)}", ylabel=f"Observed {literal(measure)}")


def _surface(ax: Axes, tuning: pd.DataFrame, scores: pd.DataFrame, protocol: str) -> None:
    by_r = protocol == "paper"
    grid = tuning.pivot(index="mu", columns="tau", values="inner_r" if by_r else "inner_mse")
    mesh = ax.pcolormesh(
        np.log10(grid.columns),
        np.log10(grid.index),
        grid if by_r else np.sqrt(grid),
        cmap="viridis" if by_r else "viridis_r",
        shading="nearest",
    )
    ax.figure.colorbar(mesh, ax=ax, label="Inner r" if by_r else "Inner RMSE")
    ax.plot(np.log10(scores.tau), np.log10(scores.mu), "o", ms=4, color="white", mec="black")
    ax.set(title="Tuning, and each fold's choice", xlabel="log₁₀ τ", ylabel="log₁₀ μ")


def _genes(ax: Axes, genes: pd.DataFrame) -> None:
    names = genes.symbol.where(genes.symbol != "", genes.gene)
    y = -np.arange(len(genes))
    colours = np.where(genes["mean"] > 0, RED, BLUE)
    ax.hlines(y, genes["mean"] - 2 * genes.sd, genes["mean"] + 2 * genes.sd, colours.tolist())
    ax.scatter(genes["mean"], y, s=18, c=colours)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_yticks(y, [literal(name, 18) for name in names])
    ax.locator_params(axis="x", nbins=4)
    ax.set(title="Top genes", xlabel="Standardised effect ± 2 sd")
