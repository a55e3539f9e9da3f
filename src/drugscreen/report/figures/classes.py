"""For a response of two classes: do the predicted probabilities come true?"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from drugscreen.learn.methods import METHODS
from drugscreen.report.figures.style import colour, new_figure

_MOST_BINS, _FEWEST = 10, 15  # predictions in a bin


def reliability(predictions: pd.DataFrame, classes: list[float], title: str) -> Figure:
    """Draw the observed share of a class against its predicted probability, for each method."""
    figure = new_figure(7.5, 4.4, title)
    ax = figure.subplots()
    ax.axline((0, 0), slope=1, color="black", linewidth=0.8)
    for method, part in predictions.groupby("method", sort=False):
        shares = (part[["predicted", "observed"]] - classes[0]) / (classes[1] - classes[0])
        bins = np.clip(len(part) // _FEWEST, 1, _MOST_BINS)
        means = shares.groupby(np.ceil(bins * shares.predicted.rank(pct=True))).mean()
        width = 2.2 if method == "bayes_logistic" else 0.8
        ax.plot(
            *means.T.to_numpy(),
            "o-",
            ms=2 + width,
            lw=width,
            color=colour(method),
            label=METHODS[method].label,
        )
    ax.set(title="Held-out lines of all drugs, in bins of equal size", ylim=(-0.03, 1.03))
    ax.set(xlabel=f"Predicted probability of class {classes[1]:g}", ylabel="Share in that class")
    figure.legend(loc="outside right center")
    return figure
