"""What a method is given: the training lines of one drug and fold."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from drugscreen.cohort.genes.features import FeatureKind, missing_limits
from drugscreen.core.correlation import correlations
from drugscreen.core.missing import mean_filled
from drugscreen.learn.gene_ranking import top_genes
from drugscreen.learn.models import Fit
from drugscreen.learn.panel import Panel
from drugscreen.settings import Settings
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

    def once(self, name: str, make: Callable[[], T]) -> T:
        """Return `make()`, which is called only for the first method that asks for this name."""
        if name not in self._shared:
            self._shared[name] = make()
        return self._shared[name]

    def whole(self) -> Panel:
        """Return the panel of all drugs, or else a panel of this drug alone."""
        return self.panel or self.alone()

    def pooled(self) -> tuple[Panel, np.ndarray]:
        """Return a panel, and this drug's responses in it. It has all drugs if they share folds."""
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
