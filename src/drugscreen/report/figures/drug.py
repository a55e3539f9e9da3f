"""One drug's figures: its predictions, its tuning surface, and the genes found."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from drugscreen.cohort.annotation import gene_label
from drugscreen.cohort.small_screens import folds_can_be_scored
from drugscreen.cohort.stored import CohortDescription
from drugscreen.datasets.locations import study_label
from drugscreen.evaluate.batches import BATCH_ADJUSTED, without_batch_shifts
from drugscreen.models.registry import label_of, lead_method
from drugscreen.report.figures.genes import draw_volcanoes
from drugscreen.report.figures.style import (
    colours_of,
    lay_out,
    literal,
    new_figure,
    save,
    set_title,
)
from drugscreen.report.pictures import BLUE, GREY, RED
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

TOP_GENES = 10
_SPARE_INCHES = 0.15  # beside each panel, for another drug's longer tick labels


def draw_drugs(out: Layout, settings: Settings, drugs: Sequence[str] | None = None) -> None:
    """Draw and save these drugs' figures, or by default all, for the run's leading method."""
    cohort, method = CohortDescription.read(out.cohort), lead_method(settings)
    drug_ids = {drug.label: drug_id for drug_id, drug in cohort.drugs.items()}

    def by_drug(table: pd.DataFrame) -> dict[Any, pd.DataFrame]:
        return dict(iter(table[table.method == method].groupby("drug")))

    held_out, of_folds = read_table(out.predictions), read_table(out.scores)
    predictions = by_drug(without_batch_shifts(held_out.query("repeat == 1")))
    scores = by_drug(of_folds)
    tuning = by_drug(read_table(out.tuning))
    verdicts = {
        drug: drug_rows.verdict.item()
        for drug, drug_rows in by_drug(read_table(out.summary)).items()
    }
    genes = _first_genes(out)
    measure = cohort.measure.label
    if held_out.batch_shift.notna().any():
        measure += BATCH_ADJUSTED
    by_r = settings.protocol == "paper" and folds_can_be_scored(
        of_folds.n_test, settings.protocol, cohort.has_many_related
    )
    sheet = _DrugFigure(method, measure, by_r, has_genes=not genes.empty)

    def show(drug: str) -> None:
        set_title(sheet.figure, f"{drug}: {verdicts[drug]}  ·  {study_label(settings)}")
        sheet.show(predictions[drug], tuning.get(drug), scores[drug], genes[genes.drug == drug])

    # Laying out takes longer than drawing, so it is done once, with room for the longest texts.
    show(max(predictions, key=lambda drug: len(drug + verdicts[drug])))
    sheet.make_room(_gene_labels(genes))
    for drug in drugs or predictions:
        show(drug)
        save(sheet.figure, out.figure(f"drugs/{drug_ids[drug]}"))
    draw_volcanoes(out, settings, {drug: drug_ids[drug] for drug in drugs or predictions})


def _first_genes(out: Layout) -> pd.DataFrame:
    """Return each drug's first genes found, with its lead before the others."""
    found = read_table(out.associations).query("found")
    leads = read_table(out.leads)[["drug", "gene", "support"]]
    found = found.merge(leads, "left").sort_values("support", kind="stable")  # NaN goes last
    return found.groupby("drug").head(TOP_GENES)


class _DrugFigure:
    """One figure, whose data are replaced for each drug."""

    def __init__(self, method: str, measure: str, by_r: bool, has_genes: bool) -> None:
        self.method, self.measure, self.by_r = method, measure, by_r
        names = ["scatter"]
        if method == "bayes_enet":
            names.append("surface")
        if has_genes:
            names.append("genes")
        self.figure = new_figure(2.5 + 2.5 * len(names), 3.6, "")
        (row,) = self.figure.subplots(1, len(names), squeeze=False)
        self.axes = dict(zip(names, row, strict=True))
        self.colours = ScalarMappable(cmap="viridis" if self.by_r else "viridis_r")
        if "surface" in self.axes:
            label = "Inner r" if self.by_r else "Inner RMSE"
            self.figure.colorbar(self.colours, ax=self.axes["surface"], label=label)

    def show(
        self,
        points: pd.DataFrame,
        tuning: pd.DataFrame | None,
        scores: pd.DataFrame,
        genes: pd.DataFrame,
    ) -> None:
        for ax in self.axes.values():
            for artist in [*ax.lines, *ax.collections]:
                artist.remove()
            ax.relim()
        _scatter(self.axes["scatter"], points, self.method, self.measure)
        if tuning is not None and "surface" in self.axes:
            _surface(self.axes["surface"], tuning, scores, self.by_r, self.colours)
        if "genes" in self.axes:
            _genes(self.axes["genes"], genes)

    def make_room(self, gene_labels: list[str]) -> None:
        if gene_labels:
            self.axes["genes"].set_yticks([0], ["W" + max(gene_labels, key=len)])
        if engine := self.figure.get_layout_engine():
            engine.set(w_pad=_SPARE_INCHES)  # type: ignore[call-arg]
        lay_out(self.figure)


def _scatter(ax: Axes, points: pd.DataFrame, method: str, measure: str) -> None:
    colour = colours_of([method])[method]
    ax.plot(points.predicted, points.observed, "o", ms=3, mew=0, alpha=0.6, color=colour)
    ax.axline((points.predicted.mean(),) * 2, slope=1, color="black", linewidth=0.8)
    ax.set_title(f"{label_of(method)}, held-out lines")
    ax.set(xlabel=f"Predicted {literal(measure)}", ylabel=f"Observed {literal(measure)}")
    ax.locator_params(nbins=5)


def _surface(
    ax: Axes, tuning: pd.DataFrame, scores: pd.DataFrame, by_r: bool, colours: ScalarMappable
) -> None:
    grid = tuning.pivot(index="mu", columns="tau", values="inner_r" if by_r else "inner_mse")
    values = np.ma.masked_invalid(grid if by_r else np.sqrt(grid))
    low, high = (values.min(), values.max()) if values.count() else (0, 1)
    colours.set_norm(Normalize(low, high))
    ax.pcolormesh(
        np.log10(grid.columns),
        np.log10(grid.index),
        values,
        cmap=colours.cmap,
        vmin=low,
        vmax=high,
        shading="nearest",
    )
    ax.locator_params(nbins=5)
    ax.plot(np.log10(scores.tau), np.log10(scores.mu), "o", ms=4, color="white", mec="black")
    ax.set(title="Tuning, and each fold's choice", xlabel="log₁₀ τ", ylabel="log₁₀ μ")


def _gene_labels(genes: pd.DataFrame) -> list[str]:
    return [literal(gene_label(row.gene, row.symbol), 18) for row in genes.itertuples()]


def _genes(ax: Axes, genes: pd.DataFrame) -> None:
    if genes.empty:
        ax.set(title="No gene was found", xticks=[], yticks=[], xlabel="", frame_on=False)
        return
    y = -np.arange(len(genes))
    colours = np.where(genes.effect > 0, RED, BLUE)
    ax.hlines(y, 0, genes.effect, colours.tolist())
    ax.scatter(genes.effect, y, s=18, c=colours)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_yticks(y, _gene_labels(genes))
    support = genes.support.iloc[0]
    title = f"Genes found, the lead ({support}) first" if pd.notna(support) else "Genes found"
    ax.set(title=title, xlabel="Correlation within tissues", frame_on=True)
    ax.set(xlim=(-1, 1), xticks=[-1, 0, 1], ylim=(0.5 - TOP_GENES, 0.5))
