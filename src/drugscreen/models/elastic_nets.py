"""The elastic nets, and how each chooses its penalties."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from drugscreen.core.notes import InputError
from drugscreen.core.statistics import is_constant, pearson
from drugscreen.models.folds import assign_folds
from drugscreen.models.kernel_ridge import Spectrum
from drugscreen.models.model import Fit, Widths, conformal_half_width
from drugscreen.models.training import Design, Panel, Scaled, Training, values_of, with_intervals
from drugscreen.settings import Settings
from saddlenet.descent import solve
from saddlenet.hyperparameters import mu_path
from saddlenet.kernels import LANES
from saddlenet.mean import mean_grid, solve_grid
from saddlenet.problem import Problem
from saddlenet.scaling import standardize_columns

if TYPE_CHECKING:  # the paper's two nets need no SciPy, which would double the start of their job
    from saddlenet.evidence import Evidence, EvidenceFit

# The first pass over a large grid takes `solver_tol` times the larger of these, up to the third.
# Its errors average out over the lines, so more lines allow more.
_ROUGH, _ROUGH_PER_LINE, _ROUGHEST = 500, 7, 0.08
_ML_LANES = 3  # of a batch that is solved fully, for the ML elastic net
_WITH_ML = "search with τ = ∞"  # as both nets share it
# From this many training lines, selecting genes before the inner split hardly narrows an interval.
_LITTLE_FLATTERED = 300


def tau_grid(settings: Settings) -> np.ndarray:
    """Return the values of τ to try, evenly spaced on a log scale."""
    low, high = np.log10([settings.tau_min, settings.tau_max])
    return np.logspace(low, high, 1 + round((high - low) * settings.taus_per_decade))


def mu_grid(training: Training, problem: Problem, size: int) -> np.ndarray:
    """Return the values of μ to try, up to the paper's μ_max or else that of this problem."""
    mu_max = problem.mu_max if training.mu_max is None else training.mu_max
    return mu_path(mu_max or 1.0, size, training.settings.mu_ratio)


def predict_grid(
    training: Training, design: Design, taus: np.ndarray, n_mu: int, lines: np.ndarray
) -> np.ndarray:
    """Return predictions for `lines` at every grid point, as (μ, τ, line)."""
    return _Grid(training, design, taus, n_mu, training.settings.solver_tol, lines).predicted()


class _Grid:
    """One design's solutions at every μ and τ."""

    def __init__(
        self,
        training: Training,
        design: Design,
        taus: np.ndarray,
        n_mu: int,
        tol: float,
        lines: np.ndarray,
    ) -> None:
        self.problem, data = design.problem(training.settings.lam), design.data
        self.mus, self.taus = mu_grid(training, self.problem, n_mu), taus
        self.x, self.mean = mean_grid(self.problem, self.mus, taus, tol=tol), data.y_mean
        new = np.nan_to_num(values_of(training.expression, lines, design.genes) - data.A_mean)
        self.new = new * (data.y_scale / data.A_scale)

    def refine(self, points: tuple[np.ndarray, ...], tol: float) -> None:
        mus, taus = self.mus[points[0]], self.taus[points[1]]
        self.x[points] = solve(
            self.problem, mus, taus, np.zeros((len(mus), 1)), tol, start=self.x[points]
        ).x

    def predicted(self) -> np.ndarray:
        flat = self.x.reshape(-1, self.problem.p) @ self.new.T
        return self.mean + flat.reshape(*self.x.shape[:2], -1)


@dataclass(frozen=True)
class Search:
    """Held-out results at every grid point. μ and τ are the last two axes of the scores."""

    training: Training
    design: Design
    taus: np.ndarray
    residuals: np.ndarray  # (μ, τ, training line)
    r: np.ndarray  # for each inner fold that can be scored
    constant: np.ndarray  # whether the prediction was constant in any inner fold

    def merit(self, columns: slice = slice(None)) -> np.ndarray:
        """Score each grid point among these τ; higher is better.

        A constant prediction can win only if all predictions are constant.
        """
        by_r = self.training.settings.protocol == "paper" and len(self.r)
        score = np.median(self.r, axis=0) if by_r else -np.mean(self.residuals**2, axis=2)
        allowed = np.zeros(score.shape, bool)
        allowed[:, columns] = True
        if (allowed & ~self.constant).any():
            allowed &= ~self.constant
        return np.where(allowed, score, -np.inf)

    def best(self, columns: slice = slice(None)) -> tuple[int, int]:
        """Return the positions of the winning μ and τ, among these τ."""
        i, k = np.unravel_index(self.merit(columns).argmax(), self.constant.shape)
        return int(i), int(k)

    def refit(self, i: int, k: int, shown: slice = slice(None), interval: bool = False) -> Fit:
        """Fit all training lines at one grid point, and keep the scores of the `shown` τ."""
        settings, problem = self.training.settings, self.design.problem(self.training.settings.lam)
        mus, taus = mu_grid(self.training, problem, len(self.residuals)), self.taus[shown]
        solved = solve_grid(problem, [mus[i]], [self.taus[k]], tol=settings.solver_tol / 1000)
        details = {
            "mu": float(mus[i]),
            "tau": float(self.taus[k]),
            "mu_on_edge": i in (0, len(mus) - 1),
            "tau_on_edge": len(taus) > 1 and k in (0, len(taus) - 1),
            "inner_r": float(self.r[:, i, k].mean()) if len(self.r) else np.nan,
            "error_bound": float(solved.error.item()),
            "mus": mus,
            "taus": taus,
            "grid_r": self.r[:, :, shown],
            "grid_mse": np.mean(self.residuals[:, shown] ** 2, axis=2),
        }
        fit = self.design.fit(solved.x[0, 0], **details)
        return self._with_intervals(fit, self.residuals[i, k]) if interval else fit

    def _with_intervals(self, fit: Fit, residuals: np.ndarray) -> Fit:
        training, settings = self.training, self.training.settings
        if settings.protocol == "paper" and len(training.y) < _LITTLE_FLATTERED:
            residuals = _residuals_with_selection(training, fit.details["mu"], fit.details["tau"])
        held_out, level = training.y - residuals, settings.interval_level
        if settings.protocol == "screen":
            shape = training.whole().widths(settings.max_missing_expression, level)
            widths = shape.sized(held_out, residuals, training.tissues, level)
        else:
            widths = Widths.constant(held_out, conformal_half_width(residuals, level))
        return with_intervals(fit, training, widths, residuals, held_out)


def _residuals_with_selection(training: Training, mu: float, tau: float) -> np.ndarray:
    """Return the inner folds' residuals at one μ and τ, with each fold's genes selected anew.

    The paper selects genes on all the training lines, which flatters its inner folds.
    """
    residuals = np.empty(len(training.y))
    for held, inner in inner_folds(training, select_inside=True):
        solved = solve_grid(
            inner.problem(training.settings.lam), [mu], [tau], tol=training.settings.solver_tol
        )
        values = values_of(training.expression, training.lines[held], inner.genes)
        predicted = inner.fit(solved.x[0, 0]).predict(values, training.tissues[held])
        residuals[held] = training.y[held] - predicted
    return residuals


def inner_folds(training: Training, select_inside: bool) -> list[tuple[np.ndarray, Design]]:
    """Return each inner fold's held-out lines and training data. Each may select its genes."""

    def split() -> list[tuple[np.ndarray, Design]]:
        settings, strata = training.settings, training.y if len(set(training.y)) == 2 else None
        folds = assign_folds(training.groups, settings.n_inner_folds, training.seed, strata)
        kept = np.array([folds != fold for fold in np.unique(folds)])
        if len(kept) < 2:
            raise InputError(
                "The training lines are all of one tissue, so none can be held out. "
                "Raise `n_folds`."
            )
        genes = training.select(kept) if select_inside else [training.design().genes] * len(kept)
        return list(zip(~kept, map(training.design, genes, kept), strict=True))

    return training.once(f"inner folds {select_inside}", split)


def _search_bayesian(training: Training) -> Search:
    """Cross-validate the grid of μ and τ within the training lines.

    Maximum likelihood, τ = ∞, is a last column if `final_mu` needs it, or if the grid is large. It
    then costs next to nothing, as it fills the solver's batches, and `search_ml` uses it.
    """
    taus = tau_grid(training.settings)
    is_large = training.settings.n_mu * len(taus) > 2 * LANES
    if not (is_large or training.settings.final_mu == "ml"):
        return _search(training, taus, is_large)
    found = _search(training, np.append(taus, np.inf), is_large)
    training.once(_WITH_ML, lambda: _last_column(found))
    return found


def search_ml(training: Training) -> Search:
    """Cross-validate μ at τ = ∞, unless the Bayesian net's search has done so."""
    taus = np.array([np.inf])
    scores = training.once(_WITH_ML, lambda: _last_column(_search(training, taus, False)))
    return Search(training, training.design(), taus, *scores)


def _last_column(found: Search) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return found.residuals[:, -1:], found.r[..., -1:], found.constant[:, -1:]


def _search(training: Training, taus: np.ndarray, is_large: bool) -> Search:
    """Cross-validate a grid. A large one is solved roughly, and then fully where it may win."""
    settings, y = training.settings, training.y
    tol = settings.solver_tol
    if is_large:
        tol = max(tol, min(tol * max(_ROUGH, _ROUGH_PER_LINE * len(y)), _ROUGHEST))
    folds = inner_folds(training, settings.protocol != "paper")
    grids = [
        _Grid(training, inner, taus, settings.n_mu, tol, training.lines[held])
        for held, inner in folds
    ]
    exact = np.full((settings.n_mu, len(taus)), not is_large)
    while True:
        predicted, r = np.empty((*exact.shape, len(y))), []
        constant = np.zeros_like(exact)
        for (held, _), grid in zip(folds, grids, strict=True):
            predicted[..., held] = found = grid.predicted()
            if not is_constant(y[held]):
                r.append(pearson(found, y[held]))
                constant |= is_constant(found)
        scores = np.reshape(r, (len(r), *exact.shape))
        result = Search(training, training.design(), taus, y - predicted, scores, constant)
        if not (is_large and (contenders := _contenders(result, exact)).any()):
            return result
        for grid in grids:
            grid.refine(np.nonzero(contenders), settings.solver_tol)
        exact |= contenders


def _contenders(found: Search, exact: np.ndarray) -> np.ndarray:
    """Mark the best rough points of each net whose winner is still rough. They fill one batch."""
    contenders = np.zeros_like(exact)
    for columns, most in ((slice(-1), LANES - _ML_LANES), (slice(-1, None), _ML_LANES)):
        if not exact[found.best(columns)]:
            merit = np.where(exact, -np.inf, found.merit(columns)).ravel()
            best = np.argsort(-merit, kind="stable")[:most]
            contenders.flat[best[merit[best] > -np.inf]] = True
    return contenders


def fit_bayes_enet(training: Training) -> Fit:
    """Tune μ and τ by inner cross-validation, and fit the Bayesian elastic net at the best."""
    found, finite = _search_bayesian(training), slice(len(tau_grid(training.settings)))
    i, k = found.best(finite)
    if training.settings.final_mu == "ml":  # as the paper's step (e) is printed
        i, _ = found.best(slice(-1, None))
    return found.refit(i, k, finite, interval=True)


def fit_ml_enet(training: Training) -> Fit:
    """Tune μ by inner cross-validation, and fit the ordinary elastic net at the best."""
    found = search_ml(training)
    return found.refit(*found.best())


def fit_bayes_logistic(training: Training) -> Fit:
    """Tune μ and τ by held-out log loss, and fit the Bayesian logistic net at the best."""
    from saddlenet.logistic import TEMPERINGS, Logistic, log_loss, log_odds

    settings, classes, design = training.settings, np.unique(training.y), training.design()
    if len(classes) > 2:
        raise InputError(
            f"`bayes_logistic` is for a response of two classes, and this has {len(classes)} "
            "values. Take it out of `methods`."
        )
    if len(classes) < 2:
        return design.fit(np.zeros(len(design.genes)))
    y = (training.y == classes[1]).astype(float)
    lam = settings.lam * y.var()  # as strong, beside the data's curvature, as in the linear model

    def grid(model: Logistic) -> tuple[np.ndarray, np.ndarray]:
        return mu_path(model.mu_max or 1.0, settings.n_mu, settings.mu_ratio), model.n * TEMPERINGS

    mean, variance = np.zeros((2, settings.n_mu, len(TEMPERINGS), len(y)))
    for held, inner in inner_folds(training, select_inside=True):
        if np.ptp(y[~held]):
            model, data = Logistic(inner.data.A, y[~held], lam), inner.data
            new = values_of(training.expression, training.lines[held], inner.genes)
            new = np.nan_to_num(new - data.A_mean) / data.A_scale
            mean[..., held], variance[..., held] = model.predict_grid(*grid(model), new, 0.01)
    odds = log_odds(mean, variance)
    i, k = np.unravel_index(log_loss(y, odds).mean(axis=2).argmin(), mean.shape[:2])

    model = Logistic(design.data.A, y, lam)
    mus, taus = grid(model)
    solved = model.solve_grid([mus[i]], [taus[k]], tol=settings.solver_tol / 1000)
    # One factor, from the held-out lines, allows for the posterior's width; the model stays linear.
    size = mean[i, k] @ mean[i, k]
    factor = float(odds[i, k] @ mean[i, k] / size) if size else 1.0
    details = {
        "mu": float(mus[i]),
        "tau": float(taus[k]),
        "mu_on_edge": i in (0, len(mus) - 1),
        "tau_on_edge": k in (0, len(taus) - 1),
        "inner_r": float(pearson(np.tanh(odds[i, k] / 2), y)),
        "error_bound": solved.error.item(),
    }
    linear = design.fit(factor * solved.x[0, 0] / design.data.y_scale, **details)
    return replace(linear, intercept=factor * solved.intercept.item(), classes=classes.tolist())


def fit_evidence_enet(training: Training) -> Fit:
    """Fit all genes with no grid and no inner folds, and size the intervals by leave-one-out."""
    settings, (panel, y) = training.settings, training.pooled()
    if np.isnan(y).any():  # only drugs with the same lines can share a decomposition
        panel = training.alone()
    genes, evidence = panel.once(
        "evidence", lambda: _decomposed(panel, settings.max_missing_expression)
    )
    standardised, (mean,), (scale,) = standardize_columns(training.y[:, None])
    found = evidence.fit(standardised[:, 0])

    residuals = scale * _held_out_residuals(genes.Z, standardised[:, 0], found, training.groups)
    held_out = training.y - residuals
    details = {
        "lam": found.lam,
        "mu": found.mu,
        "tau": found.tau,
        "inner_r": float(pearson(held_out, training.y)),
    }
    model = Fit(
        genes=genes.genes,
        coef=found.mean * scale / genes.scale,
        center=genes.center,
        scale=genes.scale,
        intercept=float(mean),
        details=details,
    )
    widths = Widths.constant(held_out, conformal_half_width(residuals, settings.interval_level))
    return with_intervals(model, training, widths, residuals, held_out)


def _decomposed(panel: Panel, max_missing: float) -> tuple[Scaled, "Evidence"]:
    from saddlenet.evidence import Evidence

    genes = panel.scaled(max_missing, np.float32)
    return genes, Evidence(genes.Z)


def _held_out_residuals(
    Z: np.ndarray, y: np.ndarray, found: "EvidenceFit", groups: np.ndarray
) -> np.ndarray:
    """Return each line's residual when its group is left out, with the priors taken as normal."""
    if not y.any():
        return y
    weighted = Z * np.sqrt(found.site_variance).astype(Z.dtype)
    beyond_the_prior = y - Z @ found.site_mean.astype(Z.dtype)
    return Spectrum.of(weighted @ weighted.T).fit(beyond_the_prior, len(y) / found.tau, groups)[1]
