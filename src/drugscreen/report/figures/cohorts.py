"""The training lines and the new samples, before and after harmonising."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from drugscreen.report.figures.style import BLUE, GREY, RED, new_figure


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
