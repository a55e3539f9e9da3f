"""A sample of the raw dose–response curves, for a person to confirm."""

from itertools import groupby
from math import ceil

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from drugscreen.doses.areas import Curve
from drugscreen.report.figures.style import literal, new_figure


def dose_curves(curves: list[Curve], title: str) -> Figure:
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
