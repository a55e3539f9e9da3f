"""What a method is given, and what it gives back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from drugscreen.cohort.correlation import correlations, top_genes
from drugscreen.cohort.features import missing_limits
from drugscreen.learn.numerics.conformal import Widths
from drugscreen.learn.panel import Panel
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from saddlenet.problem import Problem
from saddlenet.scaling import Standardized, standardize

T = TypeVar("T")
ALL = slice(None)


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
    _shared: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def reading(self, keys: Iterable[str]) -> "Training":
        """As one method sees it: with only its settings, but sharing the others' work."""
        view = replace(self, settings=self.settings.only(keys))
        vars(view)["_shared"] = self._shared
        return view

    def once(self, name: str, make: Callable[[], T]) -> T:
        """Work that is the same for every method that needs it."""
        if name not in self._shared:
            self._shared[name] = make()
        return self._shared[name]

    def whole(self) -> Panel:
        return self.panel or self._alone()

    def pooled(self) -> tuple[Panel, np.ndarray]:
        """All drugs if they share their folds, or else this one; and its responses there."""
        if self.panel and self.settings.protocol == "screen":
            return self.panel, self.panel.Y[:, self.column]
        return self._alone(), self.y

    def _alone(self) -> Panel:
        kinds = self.panel.kinds if self.panel else np.zeros(self.expression.shape[1], int)
        return Panel(self.expression, self.lines, self.y[:, None], self.groups, self.tissues, kinds)

    def select(self, subsets: np.ndarray | None = None) -> list[np.ndarray]:
        """The top genes within each subset of the training lines, given as rows of booleans."""
        responses = self.y[None] if subsets is None else np.where(subsets, self.y, np.nan)
        limit = missing_limits(self.whole().kinds, self.settings.max_missing_expression)
        rows = correlations(self.expression, self.lines, responses, limit)
        return [top_genes(r, self.settings.n_genes) for r in rows]

    def design(self, genes: np.ndarray | None = None, subset: Any = ALL) -> "Design":
        """Standardised data for these genes: by default the top ones, which all methods share."""
        if genes is None:
            top = self.once("top genes", self.select)[0]
            return (
                self.once("design", lambda: self.design(top))
                if subset is ALL
                else self.design(top, subset)
            )
        A = values_of(self.expression, self.lines[subset], genes)
        if (gaps := np.isnan(A)).any():
            A = np.where(gaps, np.nansum(A, axis=0) / np.maximum((~gaps).sum(axis=0), 1), A)
        return Design(genes, standardize(A, self.y[subset]))


def values_of(expression: np.ndarray, lines: np.ndarray, genes: np.ndarray) -> np.ndarray:
    if 4 * len(genes) > expression.shape[1]:
        return np.take(expression[lines], genes, axis=1).astype(float)
    return np.take(expression, lines[:, None] * expression.shape[1] + genes).astype(float)


@dataclass(frozen=True)
class Fit:
    """prediction = intercept + coef·(expression − center) + the tissue's offset, if it has one.

    `scale` is each gene's standard deviation in training. `details` are stored as they are.
    """

    genes: np.ndarray
    coef: np.ndarray
    center: np.ndarray
    scale: np.ndarray
    intercept: float
    offsets: dict[str, float] = field(default_factory=dict)
    half_width: float | None = None  # of the prediction interval
    details: dict[str, Any] = field(default_factory=dict)
    widths: dict[str, Any] | None = None  # if the interval follows the line: a `Widths`
    classes: list[float] | None = None  # if the sum is the log odds of the second of these two

    def within(self, widths: Widths) -> Self:
        return replace(self, half_width=widths.size, widths=vars(widths))

    def half_widths(self, predicted: np.ndarray, tissues: Any) -> np.ndarray:
        if self.widths:
            return Widths(**self.widths)(predicted, tissues)
        return np.full(len(predicted), np.nan if self.half_width is None else self.half_width)

    def record(self, names: np.ndarray, models: Layout | None) -> dict[str, Any]:
        """What is stored of it. `names` are the cohort's genes; `models` is given for a model."""
        own = {key: value for key, value in vars(self).items() if key != "details"}
        return own | self.details | {"genes": np.array(names[self.genes].tolist(), str)}

    def predict(self, values: np.ndarray, tissues: Any) -> np.ndarray:
        """`values` has a column for each of `genes`; a missing one counts as the training mean."""
        offsets = [self.offsets.get(tissue, 0.0) for tissue in tissues]
        total = self.intercept + np.nan_to_num(values - self.center) @ self.coef + offsets
        return np.interp(np.tanh(total / 2), [-1, 1], self.classes) if self.classes else total


@dataclass(frozen=True)
class Design:
    genes: np.ndarray
    data: Standardized
    _problems: dict[float, Problem] = field(default_factory=dict, repr=False)

    def problem(self, lam: float) -> Problem:
        """Both elastic nets solve this one, and share its preparation."""
        if lam not in self._problems:
            self._problems[lam] = Problem.from_data(self.data.A, self.data.y, lam)
        return self._problems[lam]

    def fit(self, x: np.ndarray, half_width: float | None = None, **details: Any) -> Fit:
        """The model whose standardised coefficients are x."""
        data = self.data
        parts = self.genes, data.restore(x)[0], data.A_mean, data.A_scale, data.y_mean
        return Fit(*parts, half_width=half_width, details=details)
