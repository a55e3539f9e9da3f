"""The paper's Figure 3b–d, S2 and S3."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.report.figures.style import (
    BLUE,
    GREEN,
    GREY,
    RED,
    literal,
    new_figure,
    save,
    use_style,
)
from drugscreen.settings import Settings
from drugscreen.sources.locations import study_label
from drugscreen.store.files import read_npz
from drugscreen.store.layout import Layout

_CAPTION = "Panels b and c are scored on the outer test lines, and so select nothing."


def draw_figure3(out: Layout, settings: Settings, folder: str) -> None:
    """Draw and save Figure 3b–d for one drug, from its dense grid."""
    use_style(settings)
    grid = read_npz(out.grid(folder))
    figure = new_figure(11, 3.9, f"{grid['drug']}  ·  {study_label(settings)}")
    b, c, d = figure.subplots(1, 3, width_ratios=[1, 1.1, 1])
    _panels(figure, b, c, grid)
    b.set_title("b   Against μ")
    c.set_title("c   Against μ and τ; dots mark the best")
    b.legend(fontsize="small")

    i, k = np.unravel_index(grid["bayes_r"].argmax(), grid["bayes_r"].shape)
    active = grid["ml_coef"] != 0
    for chosen, tint, name in ((~active, GREY, "ML zero"), (active, RED, "ML non-zero")):
        x, y = grid["ridge_coef"][chosen], grid["bayes_coef"][chosen]
        d.plot(x, y, "o", ms=3, mew=0, color=tint, label=name)
    d.set_title(f"d   Fold {grid['fold']}, μ = {grid['mus'][i]:.2g}, τ = {grid['taus'][k]:,.0f}")
    d.set(xlabel="Ridge coefficient", ylabel="Posterior mean")
    d.legend(fontsize="small")
    figure.supxlabel(_CAPTION, x=0.01, ha="left", fontsize="medium")
    save(figure, out.figure(f"figure3bcd/{folder}"))


def draw_supplement(out: Layout, settings: Settings) -> None:
    """Draw and save Figures S2 and S3: the better predicted half of the drugs, and the rest."""
    use_style(settings)
    grids = [read_npz(out.grid(folder)) for folder in FitCatalog(out, settings).folders()]
    grids.sort(key=lambda grid: -grid["bayes_r"].max())
    half = (len(grids) + 1) // 2
    for name, part in (("figureS2", grids[:half]), ("figureS3", grids[half:])):
        rows = max(1, (len(part) + 1) // 2)
        figure = new_figure(12, 0.9 + 2.3 * rows, study_label(settings))
        axes = figure.subplots(rows, 4).reshape(-1, 2)
        for (b, c), grid in zip(axes, part, strict=False):
            _panels(figure, b, c, grid)
            b.set_title(f"b   {literal(grid['drug'], 28)}")
            c.set_title("c")
        for ax in axes[len(part) :].flat:
            ax.remove()
        if part:
            axes[0, 0].legend(fontsize="x-small")
        note = _CAPTION if part else "This run has one drug, which is in Figure S2."
        figure.supxlabel(note, x=0.01, ha="left", fontsize="medium")
        save(figure, out.figure(name))


def _panels(figure: Figure, b: Axes, c: Axes, grid: Mapping[str, Any]) -> None:
    mus, taus, r = grid["mus"], grid["taus"], grid["bayes_r"]
    score = "Median r" if grid.get("by_fold", True) else "r over all held-out lines"
    b.plot(mus, r.max(axis=1), "o-", ms=3, color=RED, label="Bayesian, best τ")
    b.plot(mus, grid["ml_r"], "s-", ms=3, color=BLUE, label="Maximum likelihood")
    b.axhline(grid["ridge_r"], color=GREEN, linestyle="--", label="Ridge")
    b.set(xscale="log", xlabel="μ", ylabel=score)

    # The ML elastic net is the column τ = ∞, one step beyond the last.
    logs = np.log10(taus)
    x = np.append(logs, logs[-1] + (logs[-1] - logs[-2] if len(logs) > 1 else 1))
    both = np.column_stack([r, grid["ml_r"]])
    # A few poor corners would otherwise take up the whole colour scale.
    mesh = c.pcolormesh(x, np.log10(mus), both, shading="nearest", vmin=np.quantile(both, 0.05))
    figure.colorbar(mesh, ax=c, label=score, extend="min")
    i, k = np.unravel_index(r.argmax(), r.shape)
    c.plot(x[[k, -1]], np.log10(mus[[i, grid["ml_r"].argmax()]]), "o", color="black", mec="white")
    ticks = logs[:-1][:: max(1, len(logs) // 3)]
    c.set_xticks([*ticks, x[-1]], [*(f"{tick:.3g}" for tick in ticks), "∞"])
    c.set(xlabel="log₁₀ τ", ylabel="log₁₀ μ")
