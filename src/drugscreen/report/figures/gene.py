"""A gene against a drug."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drugscreen.cohort.genes.features import FeatureKind
from drugscreen.cohort.lookup import find_features, find_treatments, gene_symbols
from drugscreen.cohort.stored import Cohort
from drugscreen.core.errors import InputError, some, suggestion, unknown
from drugscreen.evaluate.batch_shifts import BATCH_ADJUSTED
from drugscreen.report.figures.fonts import add_fallback_fonts
from drugscreen.report.figures.style import BLUE, literal, new_figure
from drugscreen.store.layout import Layout

_MOST_PANELS = 4
_GROUP_WIDTH = 0.4
_GOLDEN = 0.618  # steps of this share of the width spread points evenly


def gene_against_drug(out: Layout, gene: str, drug: str) -> Figure:
    """Draw a drug's response against a gene's expression, mutation and copy number."""
    cohort = Cohort(out)
    folders = {one.treatment: folder for folder, one in cohort.drugs.items()}
    if not (treatments := find_treatments(drug, list(folders))):
        cohort.description.refuse_set_aside(drug)
        raise unknown("drug", drug, (treatment.label for treatment in folders))
    if len(treatments) > 1:
        raise InputError(f"{drug!r} may be {some(t.label for t in treatments)}. Name one of them.")
    if not (columns := find_features([gene], cohort.genes, gene_symbols(out))[gene]):
        hint = suggestion(gene, cohort.genes.tolist())
        raise InputError(f"There is no gene {gene!r}.{hint} {out.genes} lists them.")

    measure, (treatment,) = cohort.description.measure, treatments
    label = literal(measure.label)
    if measure.sensitive:
        label += f" ({measure.sensitive} is sensitive)"
    if cohort.relations.has_batches:
        label += f"\n{BATCH_ADJUSTED}"
    columns = columns[:_MOST_PANELS]
    y = cohort.relations.without_batch_shifts(cohort.responses[folders[treatment]])
    figure = new_figure(1 + 3.2 * len(columns), 3.6, treatment.label)
    (axes,) = figure.subplots(1, len(columns), sharey=True, squeeze=False)
    is_mutation = cohort.kinds == FeatureKind.MUTATION
    for ax, column in zip(axes, columns, strict=True):
        x = cohort.expression[:, column]
        both = ~np.isnan(x + y)
        x = _as_two_groups(ax, x[both], y[both]) if is_mutation[column] else x[both]
        ax.plot(x, y[both], "o", ms=4, mew=0, alpha=0.7, color=BLUE)
        ax.set_xlabel(literal(cohort.genes[column]))
    axes[0].set_ylabel(label)
    add_fallback_fonts(figure)
    return figure


def _as_two_groups(ax: Axes, mutated: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Label a mutation's two groups and mark their medians. Return each line's place across."""
    places, labels = np.empty(len(y)), []
    for place, (name, members) in enumerate(
        (("Wild type", mutated == 0), ("Mutated", mutated > 0))
    ):
        places[members] = place + _GROUP_WIDTH * (np.arange(members.sum()) * _GOLDEN % 1 - 0.5)
        labels.append(f"{name} ({members.sum():,})")
        if members.any():
            ends = place - _GROUP_WIDTH * 0.7, place + _GROUP_WIDTH * 0.7
            ax.hlines(np.median(y[members]), *ends, "black", lw=1.2)
    ax.set_xticks([0, 1], labels)
    ax.set_xlim(-0.6, 1.6)
    return places
