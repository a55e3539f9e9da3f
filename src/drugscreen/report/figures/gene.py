"""A gene against a drug."""

import numpy as np
from matplotlib.figure import Figure

from drugscreen.cohort.lookup import find_features, find_treatments, gene_symbols
from drugscreen.cohort.stored import Cohort
from drugscreen.core.errors import InputError, some, suggestion, unknown
from drugscreen.report.figures.style import BLUE, literal, new_figure
from drugscreen.store.layout import Layout

_MOST_PANELS = 4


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
    columns, y = columns[:_MOST_PANELS], cohort.responses[folders[treatment]]
    figure = new_figure(1 + 3.2 * len(columns), 3.6, treatment.label)
    (axes,) = figure.subplots(1, len(columns), sharey=True, squeeze=False)
    for ax, column in zip(axes, columns, strict=True):
        x = cohort.expression[:, column]
        both = ~np.isnan(x + y)
        ax.plot(x[both], y[both], "o", ms=4, mew=0, alpha=0.7, color=BLUE)
        ax.set_xlabel(literal(cohort.genes[column]))
    axes[0].set_ylabel(label)
    return figure
