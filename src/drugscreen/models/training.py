"""What a method is given: the training lines of one drug and fold."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from drugscreen.cohort.stored import FeatureKind, Reference, missing_limits
from drugscreen.core.statistics import correlations, mean_filled, mean_of_present, top_genes
from drugscreen.models.kernel_ridge import Spectrum, spread_of
from drugscreen.models.model import Fit, Model, Widths, conformal_half_width
from drugscreen.settings import Settings
from saddlenet.problem import Problem
from saddlenet.scaling import Standardized, standardize, standardize_columns

T = TypeVar("T")
_CHUNK = 2000  # genes at a time, which bounds the memory
_SEEDS = 2**31  # R takes no larger one

ALL = slice(None)

AnyModel = TypeVar("AnyModel", bound=Model)


@dataclass(frozen=True)
class Scaled:
    """The usable genes of some lines, with mean 0 and variance 1. A missing value is 0."""

    genes: np.ndarray
    Z: np.ndarray
    center: np.ndarray
    scale: np.ndarray


def scaled(
    expression: np.ndarray, lines: np.ndarray, max_missing: float | np.ndarray, dtype: type
) -> Scaled:
    """Standardise the genes that are usable in these lines. A missing value becomes 0."""
    # A gene is usable if it has a correlation with anything at all, here the lines' order.
    (r,) = correlations(expression, lines, np.arange(len(lines), dtype=float)[None], max_missing)
    genes = np.flatnonzero(~np.isnan(r))
    if not genes.size:
        genes = np.array([0])  # a model needs one, even if it is constant
    Z: np.ndarray = np.empty((len(lines), len(genes)), dtype, "F")  # genes are picked from it
    center, scale = np.empty((2, len(genes)))
    for first in range(0, len(genes), _CHUNK):
        part = slice(first, first + _CHUNK)
        values = mean_filled(expression[np.ix_(lines, genes[part])].astype(float))
        Z[:, part], center[part], scale[part] = standardize_columns(values)
    return Scaled(genes, Z, center, scale)


@dataclass(frozen=True, eq=False)
class Panel:
    """A fold's training lines with every drug's responses.

    No held-out line is in it, for any drug, nor in its reference.
    """

    expression: np.ndarray  # all lines × all genes, mapped from disk
    lines: np.ndarray  # the rows to train on
    Y: np.ndarray  # those lines × drugs, with NaN
    groups: np.ndarray
    tissues: np.ndarray
    kinds: np.ndarray  # of the expression's columns
    reference: Reference | None = None
    _shared: dict[str, Any] = field(default_factory=dict, repr=False)
    has_families: bool = False  # so penalties are tuned by leaving out groups, and not lines
    n_batches: int = 1
    censored: np.ndarray | None = None  # whether each of Y is known only as a bound

    @property
    def tuning_groups(self) -> np.ndarray | None:
        """The groups that are left out whole in tuning a penalty, or None for single lines."""
        return self.groups if self.has_families else None

    def once(self, name: str, make: Callable[[], T]) -> T:
        """Return `make()`, which is called only the first time that this name is asked for."""
        if name not in self._shared:
            self._shared[name] = make()
        return self._shared[name]

    def scaled(self, max_missing: float, dtype: type) -> Scaled:
        """Return the training lines' usable genes, standardised."""
        return scaled(self.expression, self.lines, missing_limits(self.kinds, max_missing), dtype)

    def linear(self, max_missing: float) -> tuple[Scaled, Spectrum]:
        """Return all usable genes standardised, and their linear kernel."""
        genes = self.once("genes", lambda: self.scaled(max_missing, float))
        return genes, self.once("linear", lambda: Spectrum.of(genes.Z @ genes.Z.T))

    def widths(self, max_missing: float, level: float) -> Widths:
        """Return how the errors of all drugs vary with the prediction and the tissue."""

        def pooled() -> Widths:
            spectrum, Y = self.linear(max_missing)[1], standardize_columns(self.Y)[0]
            grid = spread_of(spectrum.kernel) * np.geomspace(0.01, 100, 13)
            errors = spectrum.errors(np.nan_to_num(Y), grid, self.tuning_groups)
            penalty = grid[errors.sum(axis=1).argmin()]
            residuals = np.transpose([spectrum.fit(y, penalty, self.groups)[1] for y in Y.T])
            return Widths.pooled(
                Y - residuals + self.mean_shifts(Y), residuals, self.tissues, level
            )

        return self.once("widths", pooled)

    def mean_shifts(self, Y: np.ndarray) -> np.ndarray:
        """Return by how much leaving out each line's group lowers the mean of each column of Y.

        A weak model's held-out predictions show little else. Unless this is added back, its errors
        seem to follow its predictions, and the usual prediction gets too narrow an interval.
        """
        known, group = ~np.isnan(Y), np.unique(self.groups, return_inverse=True)[1]
        lines, deviations = np.zeros((2, group.max() + 1, Y.shape[1]))
        np.add.at(lines, group, known)
        np.add.at(deviations, group, np.nan_to_num(Y - mean_of_present(Y)))
        return (deviations / (known.sum(axis=0) - lines).clip(1))[group]


@dataclass(frozen=True)
class Training:
    """The training lines of one drug and fold. Held-out responses are not in here at all.

    The exception is the paper's `mu_max`, from all lines; it is None under other protocols.
    """

    expression: np.ndarray  # all lines × all genes, mapped from disk
    lines: np.ndarray  # the rows to train on
    y: np.ndarray
    groups: np.ndarray
    tissues: np.ndarray
    mu_max: float | None
    seed: int
    settings: Settings
    panel: Panel | None = None  # every drug, without this drug's held-out lines
    column: int = 0  # this drug's, in the panel
    top_genes: np.ndarray | None = None  # as `select` gives them, if that has been done already
    _shared: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_panel(cls, panel: Panel, column: int, settings: Settings) -> "Training":
        """Return one drug of a panel, on the lines in which it was measured."""
        measured = ~np.isnan(panel.Y[:, column])
        return cls(
            expression=panel.expression,
            lines=panel.lines[measured],
            y=panel.Y[measured, column],
            groups=panel.groups[measured],
            tissues=panel.tissues[measured],
            mu_max=None,
            seed=settings.seed,
            settings=settings,
            panel=panel,
            column=column,
        )

    def reading(self, keys: Iterable[str]) -> "Training":
        """Return the data as one method sees them: with only these settings, and shared work."""
        view = replace(self, settings=self.settings.only(keys))
        vars(view)["_shared"] = self._shared
        return view

    def with_settings(self, changes: Mapping[str, Any]) -> "Training":
        """Return the same lines for a method with its own settings.

        Its `seed` draws other inner folds and random numbers, within the same outer fold.
        """
        if not changes:
            return self
        seed = (self.seed + changes.get("seed", self.settings.seed) - self.settings.seed) % _SEEDS
        genes = None if "n_genes" in changes else self.top_genes
        return replace(self, settings=self.settings | changes, seed=seed, top_genes=genes)

    def once(self, name: str, make: Callable[[], T]) -> T:
        """Return `make()`, which is called only for the first method that asks for this name."""
        if name not in self._shared:
            self._shared[name] = make()
        return self._shared[name]

    def whole(self) -> Panel:
        """Return the panel of all drugs, or else a panel of this drug alone."""
        return self.panel or self.alone()

    def pooled(self) -> tuple[Panel, np.ndarray]:
        """Return the training lines' responses, and this drug's column of them.

        They are of all drugs if those share folds, and otherwise of this drug alone.
        """
        if self.panel and self.settings.protocol == "screen":
            return self.panel, self.panel.Y[:, self.column]
        return self.alone(), self.y

    def alone(self) -> Panel:
        """Return a panel of this drug alone, on the lines in which it was measured."""
        only_expression = np.full(self.expression.shape[1], FeatureKind.EXPRESSION)
        kinds = self.panel.kinds if self.panel else only_expression
        return Panel(
            expression=self.expression,
            lines=self.lines,
            Y=self.y[:, None],
            groups=self.groups,
            tissues=self.tissues,
            kinds=kinds,
            has_families=bool(self.panel and self.panel.has_families),
        )

    def select(self, subsets: np.ndarray | None = None) -> list[np.ndarray]:
        """Return the top genes within each subset of the lines, given as rows of booleans."""
        if subsets is None and self.top_genes is not None:
            return [self.top_genes]
        return [top_genes(r, self.settings.n_genes) for r in self.correlations(subsets)]

    def correlations(self, subsets: np.ndarray | None = None) -> np.ndarray:
        """Return each gene's r with the response, with a row for each subset of the lines."""
        responses = self.y[None] if subsets is None else np.where(subsets, self.y, np.nan)
        limit = missing_limits(self.whole().kinds, self.settings.max_missing_expression)
        return correlations(self.expression, self.lines, responses, limit)

    def design(self, genes: np.ndarray | None = None, subset: Any = ALL) -> "Design":
        """Standardise these genes in a subset of the lines. By default they are the top genes."""
        if genes is None:
            top = self.once("top genes", self.select)[0]
            if subset is ALL:
                return self.once("design", lambda: self.design(top))
            return self.design(top, subset)
        A = mean_filled(values_of(self.expression, self.lines[subset], genes))
        return Design(genes, standardize(A, self.y[subset]))


def values_of(expression: np.ndarray, lines: np.ndarray, genes: np.ndarray) -> np.ndarray:
    """Return these rows and columns as floats, by whichever way of gathering them is quicker."""
    if len(genes) > expression.shape[1] / 4:
        return np.take(expression[lines], genes, axis=1).astype(float)
    return np.take(expression, lines[:, None] * expression.shape[1] + genes).astype(float)


@dataclass(frozen=True)
class Design:
    """Some genes of some training lines, standardised together with the response."""

    genes: np.ndarray
    data: Standardized
    _problems: dict[float, Problem] = field(default_factory=dict, repr=False)

    def problem(self, lam: float) -> Problem:
        """Return the elastic net problem at this λ. Both elastic nets share it."""
        if lam not in self._problems:
            self._problems[lam] = Problem.from_data(self.data.A, self.data.y, lam)
        return self._problems[lam]

    def fit(self, x: np.ndarray, **details: Any) -> Fit:
        """Return the linear model whose standardised coefficients are x."""
        data = self.data
        coef, _ = data.restore(x)
        return Fit(
            genes=self.genes,
            coef=coef,
            center=data.A_mean,
            scale=data.A_scale,
            intercept=data.y_mean,
            details=details,
        )


def with_intervals(
    model: AnyModel, training: Training, widths: Widths, residuals: np.ndarray, held_out: np.ndarray
) -> AnyModel:
    """Return the model with these `widths`, grown where they would not hold as they are.

    They were sized on the `residuals` of the training lines' `held_out` predictions. A censored
    drug gets none if too few lines respond to show how far those are missed.
    """
    level, panel = training.settings.interval_level, training.whole()
    factor = _student_factor(training, level)
    if panel.censored is not None:
        responds = ~panel.censored[~np.isnan(panel.Y[:, training.column]), training.column]
        if not responds.all():
            if responds.sum() < round(level / (1 - level), 6):
                return model
            # Lines at the bound are easy to cover, and would hide the misses of all others.
            half_widths = widths(held_out, training.tissues).clip(np.finfo(float).tiny)
            factor *= max(1, conformal_half_width((residuals / half_widths)[responds], level))
    return model.within(replace(widths, size=widths.size * factor))


def _student_factor(training: Training, level: float) -> float:
    """Return how much wider Student's interval is for the lines' groups and batches than without.

    The residuals of related lines tell less than their number suggests, and each batch's mean is
    only estimated.
    """
    panel, lines = training.whole(), len(training.y)
    if not (panel.has_families or panel.n_batches > 1):
        return 1.0
    from scipy import special  # most fits are spared this import

    def half_width(units: int, batches: int) -> float:
        quantile = special.stdtrit(max(units - batches, 1), (1 + level) / 2)
        return float(quantile * np.sqrt(1 + batches / units))

    units = len(set(training.groups)) if panel.has_families else lines
    return half_width(units, panel.n_batches) / half_width(lines, 1)
