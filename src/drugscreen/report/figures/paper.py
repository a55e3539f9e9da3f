"""The paper's Figures 1, 2, 3b–d and S1 to S3."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import saddlenet as sn
from drugscreen.datasets.locations import local_path, study_label
from drugscreen.models.catalog import FitCatalog
from drugscreen.readers.expression.formats import read_leukemia
from drugscreen.report.figures.style import literal, new_figure, save, use_style
from drugscreen.report.pictures import BLUE, GREEN, GREY, ORANGE, RED, SKY
from drugscreen.settings import Settings
from drugscreen.store.files import read_npz
from drugscreen.store.layout import Layout
from saddlenet import univariate

_PAPER_MU = {"Diabetes": 0.0397, "Leukemia": 0.1835}
_TAUS = np.logspace(1, 8, 15)

_CAPTION = "Panels b and c are scored on the outer test lines, and so select nothing."


def draw_paper_figures(out: Layout, settings: Settings) -> None:
    """Draw and save Figures 1, 2 and S1, from the diabetes and leukemia data."""
    use_style(settings)
    problems = _problems(local_path(out, settings.leukemia))
    save(convergence(problems), out.figure("figure1"))
    save(_marginals(problems, settings.seed), out.figure("figure2"))
    save(_contours(), out.figure("figureS1"))


def _problems(leukemia: Path) -> dict[str, sn.Problem]:
    from sklearn.datasets import load_diabetes  # late, as Figure 3 does without it

    raw = {"Diabetes": load_diabetes(return_X_y=True), "Leukemia": read_leukemia(leukemia)}
    scaled = {name: sn.standardize(*data) for name, data in raw.items()}
    return {name: sn.Problem.from_data(data.A, data.y, 0.1) for name, data in scaled.items()}


def convergence(problems: Mapping[str, sn.Problem]) -> Figure:
    """Draw Figure 1: how the posterior approaches the maximum-likelihood solution as τ grows."""
    figure = new_figure(11, 6.4, "Convergence to the minimum-energy solution")
    axes = figure.subplots(2, 3, sharex=True).T
    one, mus = sn.Problem([[1.0]], [0.5]), np.geomspace(0.05, 5, 10)
    log_z = univariate.log_partition(1, 0.5, mus[:, None], _TAUS)
    means = univariate.mean(1, 0.5, mus[:, None], _TAUS)[..., None]
    _gaps(figure, axes[0], one, mus, log_z, means)
    for pair, problem in zip(axes[1:], problems.values(), strict=True):
        mus = sn.mu_path(problem.mu_max)
        log_z = np.array([[sn.log_partition(problem, mu, tau) for tau in _TAUS] for mu in mus])
        _gaps(figure, pair, problem, mus, log_z, sn.mean_grid(problem, mus, _TAUS, tol=1e-10))
    for pair, letters, name in zip(
        axes, ("ad", "be", "cf"), ("One predictor, exact", *problems), strict=True
    ):
        for ax, letter in zip(pair, letters, strict=True):
            ax.set_title(f"{letter}   {name}")
    axes[0, 0].set_ylabel(r"$(-\log Z/\tau - H_{\min})\,/\,p$")
    axes[0, 1].set_ylabel(r"$\|\hat x_\tau - \hat x\|_\infty$")
    return figure


def _gaps(
    figure: Figure,
    axes: Any,
    problem: sn.Problem,
    mus: np.ndarray,
    log_z: np.ndarray,
    means: np.ndarray,
) -> None:
    shades = ScalarMappable(LogNorm(mus[0], mus[-1]), colormaps["viridis"])
    for mu, logs, path, tint in zip(mus, log_z, means, shades.to_rgba(mus), strict=True):
        ml = sn.posterior_mean(problem, mu, np.inf)
        axes[0].semilogx(_TAUS, (-logs / _TAUS - problem.energy(mu, ml)) / problem.p, color=tint)
        axes[1].semilogx(_TAUS, np.abs(path - ml).max(axis=1), color=tint)
    axes[1].set_xlabel("τ")
    figure.colorbar(shades, ax=axes, label="μ", location="bottom", aspect=30, shrink=0.8)


def _marginals(problems: Mapping[str, sn.Problem], seed: int) -> Figure:
    """Draw Figure 2: three coefficients' marginal densities beside Gibbs samples."""
    figure = new_figure(11, 6.4, "Marginal posterior densities")
    letters = iter("abcdef")
    for row, (name, problem) in zip(figure.subplots(2, 3), problems.items(), strict=True):
        mu = _PAPER_MU[name]
        tau, ml = sn.map_tau(problem, mu), sn.posterior_mean(problem, mu, np.inf)
        draws, mean = sn.gibbs(problem, mu, tau, 10_000, seed), sn.posterior_mean(problem, mu, tau)
        pull = np.where(ml == 0, np.abs(problem.w - problem.times(ml)), np.nan)
        chosen = {
            "zero": np.nanargmin(pull),
            "transition": np.nanargmax(pull),
            "non-zero": np.abs(ml).argmax(),
        }
        for ax, (kind, j) in zip(row, chosen.items(), strict=True):
            _marginal(ax, (problem, mu, tau, int(j)), draws[:, j], ml[j], mean[j])
            ax.set(title=f"{next(letters)}   {name}, {kind}", xlabel=f"Coefficient {j + 1}")
        row[0].set_ylabel(f"Density at μ = {mu}, τ = {tau:.1f}")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _marginal(
    ax: Axes, args: tuple[sn.Problem, float, float, int], draws: np.ndarray, ml: float, mean: float
) -> None:
    x = sn.marginal_points(*args, size=161)
    ax.hist(draws, 60, density=True, color=SKY, alpha=0.6, label="Gibbs sampling")
    ax.plot(x, sn.marginal_density(*args, x), color=RED, label="Stationary phase")
    if not x[0] < ml < x[-1]:  # the cruder density peaks at the ML value
        x = np.union1d(x, x + ml - mean)
    cruder = sn.marginal_density(*args, x, approximation="ml")
    ax.plot(x, cruder, "--", color="black", linewidth=1, label="From maximum likelihood")
    for value, tint, name in ((ml, "black", "ML value"), (mean, RED, "Saddle point")):
        ax.plot(value, 0, "*", ms=9, color=tint, clip_on=False, zorder=5, label=name)
    ax.locator_params(axis="x", nbins=5)


def _contours() -> Figure:
    """Draw Figure S1: the contours around the saddle point for one predictor."""
    figure = new_figure(11, 4.4, "The saddle point for one predictor: contours of the real part")
    w, tau, inside, outside = 0.5, 10.0, 0.8, 0.3
    re, im = np.meshgrid(np.linspace(-1.1, 1.1, 400), np.linspace(-1.1, 1.1, 400))
    z = re + 1j * im
    panels = (
        ("a   (z − w)², poles at μ₁ < |w| < μ₂", None),
        ("b   (z − w)² − ln(μ² − z²)/τ, |w| < μ", inside),
        ("c   The same, |w| ≥ μ", outside),
    )
    for ax, (title, mu) in zip(figure.subplots(1, 3), panels, strict=True):
        height, saddle, poles = ((z - w) ** 2).real, w, [outside, inside]
        if mu:
            height = height - np.log(np.abs(mu**2 - z**2)) / tau
            saddle, poles = w - sn.posterior_mean(sn.Problem([[1.0]], [w]), mu, tau)[0], [mu]
        ax.contour(re, im, height, 45, cmap="viridis", linewidths=0.6)
        ax.axvline(0, color="black", linestyle=":", label="Original contour")
        ax.axvline(saddle, color=RED, label="Contour through the saddle point")
        ax.plot(saddle, 0, "o", color=RED, label="Saddle point")
        both = np.outer([1, -1], poles).ravel()
        ax.plot(both, 0 * both, "X", ms=7, color=ORANGE, mec="black", label="Poles at ±μ")
        ax.set(title=title, xlabel="Re z", ylabel="Im z", aspect="equal")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def draw_figure3(out: Layout, settings: Settings, drug_id: str) -> None:
    """Draw and save Figure 3b–d for one drug, from its dense grid."""
    use_style(settings)
    grid = read_npz(out.grid(drug_id))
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
    save(figure, out.figure(f"figure3bcd/{drug_id}"))


def draw_supplement(out: Layout, settings: Settings) -> None:
    """Draw and save Figures S2 and S3: the better predicted half of the drugs, and the rest."""
    use_style(settings)
    grids = [read_npz(out.grid(drug_id)) for drug_id in FitCatalog(out, settings).drug_ids()]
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
    score = "Median r" if grid["by_fold"] else "r over all held-out lines"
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
