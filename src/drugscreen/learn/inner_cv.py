"""The inner cross-validation of the elastic nets."""

from dataclasses import dataclass

import numpy as np

from drugscreen.errors import InputError
from drugscreen.learn.folds import assign_folds
from drugscreen.learn.metrics import conformal_half_width, is_constant, pearson
from drugscreen.learn.training import Design, Fit, Training, values_of
from drugscreen.settings import Settings
from saddlenet.hyperparameters import mu_path
from saddlenet.mean import mean_grid, solve_grid
from saddlenet.problem import Problem


def tau_grid(settings: Settings) -> np.ndarray:
    low, high = np.log10([settings.tau_min, settings.tau_max])
    return np.logspace(low, high, 1 + round((high - low) * settings.taus_per_decade))


def problem_of(design: Design, training: Training) -> Problem:
    return Problem.from_data(design.data.A, design.data.y, training.settings.lam)


def mu_grid(training: Training, problem: Problem, size: int) -> np.ndarray:
    """Under `strict`, μ_max is that of the split at hand, whose strongest gene is selected."""
    mu_max = problem.mu_max if training.mu_max is None else training.mu_max
    return mu_path(mu_max or 1.0, size, training.settings.mu_ratio)


def predict_grid(
    training: Training, design: Design, taus: np.ndarray, n_mu: int, lines: np.ndarray
) -> np.ndarray:
    """Predictions for `lines` at every grid point, as (μ, τ, line)."""
    problem, data = problem_of(design, training), design.data
    mus = mu_grid(training, problem, n_mu)
    x = mean_grid(problem, mus, taus, tol=training.settings.solver_tol)
    new = np.nan_to_num(values_of(training.expression, lines, design.genes) - data.A_mean)
    flat = x.reshape(-1, problem.p) @ (new * (data.y_scale / data.A_scale)).T
    return data.y_mean + flat.reshape(*x.shape[:2], -1)


@dataclass(frozen=True)
class Search:
    """Held-out results at every grid point; μ and τ are the last two axes of the scores."""

    training: Training
    design: Design
    taus: np.ndarray
    residuals: np.ndarray  # (μ, τ, training line)
    r: np.ndarray  # for each inner fold that can be scored
    constant: np.ndarray  # whether the prediction was constant in any inner fold

    def best(self, columns: slice = slice(None)) -> tuple[int, int]:
        """The winning μ and τ, among these τ. A constant prediction wins only if all are."""
        by_r = self.training.settings.protocol == "paper" and len(self.r)
        score = np.median(self.r, axis=0) if by_r else -np.mean(self.residuals**2, axis=2)
        allowed = np.zeros(score.shape, bool)
        allowed[:, columns] = True
        if (allowed & ~self.constant).any():
            allowed &= ~self.constant
        i, k = np.unravel_index(np.where(allowed, score, -np.inf).argmax(), score.shape)
        return int(i), int(k)

    def refit(self, i: int, k: int, shown: slice = slice(None), interval: bool = False) -> Fit:
        """Fit all training lines at one grid point, and keep the scores of the `shown` τ."""
        settings, problem = self.training.settings, problem_of(self.design, self.training)
        mus, taus = mu_grid(self.training, problem, len(self.residuals)), self.taus[shown]
        solved = solve_grid(problem, [mus[i]], [self.taus[k]], tol=settings.solver_tol / 1000)
        level = settings.interval_level if interval else None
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
        half_width = conformal_half_width(self.residuals[i, k], level) if level else None
        fit, training = self.design.fit(solved.x[0, 0], half_width, **details), self.training
        if level and settings.protocol == "screen":
            shape, residuals = (
                training.whole().widths(settings.max_missing_expression, level),
                self.residuals[i, k],
            )
            return fit.within(
                shape.sized(training.y - residuals, residuals, training.tissues, level)
            )
        return fit


def search(training: Training, taus: np.ndarray) -> Search:
    """`paper` selects genes before the inner split; the others select them in each inner fold."""
    settings, y = training.settings, training.y
    folds = assign_folds(training.groups, settings.n_inner_folds, training.seed)
    kept = np.array([folds != fold for fold in np.unique(folds)])
    if len(kept) < 2:
        raise InputError(
            "The training lines are all of one tissue, so none can be held out. Raise `n_folds`."
        )
    design = training.design()

    def inner_designs() -> list[Design]:
        once = settings.protocol == "paper"
        genes = [design.genes] * len(kept) if once else training.select(kept)
        return list(map(training.design, genes, kept))

    predicted = np.empty((settings.n_mu, len(taus), len(y)))
    r, constant = [], np.zeros(predicted.shape[:2], bool)
    for held, inner in zip(~kept, training.once("inner designs", inner_designs), strict=True):
        found = predict_grid(training, inner, taus, settings.n_mu, training.lines[held])
        predicted[..., held] = found
        if not is_constant(y[held]):
            r.append(pearson(found, y[held]))
            constant |= is_constant(found)
    scores = np.reshape(r, (len(r), *constant.shape))
    return Search(training, design, taus, y - predicted, scores, constant)
