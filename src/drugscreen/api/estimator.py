"""The ensemble as a scikit-learn estimator."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import (
    check_array,
    check_consistent_length,
    check_is_fitted,
    validate_data,
)

from drugscreen.cohort.log_scale import FEWEST_FOR_A_FORM, Form, forms_of
from drugscreen.cohort.stored import FeatureKind
from drugscreen.core.notes import some
from drugscreen.core.relations import Relations
from drugscreen.models.ensemble import fitting
from drugscreen.models.ensemble.model import Basis, Ensemble
from drugscreen.models.ensemble.regressions import Predictors
from drugscreen.models.training import Panel, Training
from drugscreen.samples.scales import TrainingExpression, misfit
from drugscreen.settings import load_settings

FEWEST_LINES = 3  # for a drug; with two, leaving one out leaves no spread
_FEWEST_FOR_A_SCALE = 10  # genes
_NUMBERS = {"dtype": np.float64, "ensure_all_finite": "allow-nan"}


class ScreenRegressor(RegressorMixin, BaseEstimator):
    """The workflow's method `ensemble`, for many drugs at once, in memory.

    Samples are in rows. Expression must be on a log scale, and new samples on that of training.
    Both expression and responses may have gaps, as NaN.

    Parameters
    ----------
    interval_level : float
        The share of new responses that `predict_interval` should cover.
    max_missing_expression : float
        A gene that is missing in a larger share of the training lines is not used.

    Attributes
    ----------
    drugs_ : ndarray
        The responses' column names, or else their numbers.
    gene_weights_ : ndarray of drugs × genes
        About how far a standard deviation of each gene moves a prediction. A model of noise has
        weights too, so they are no evidence for a gene.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> expression = rng.normal(size=(120, 50))
    >>> responses = expression[:, :3] + rng.normal(0, 0.3, (120, 3))
    >>> responses[:20, 0] = np.nan
    >>> model = drugscreen.ScreenRegressor().fit(expression[:80], responses[:80])
    >>> model.score(expression[80:], responses[80:]) > 0.8
    True
    >>> lower, upper = model.predict_interval(expression[80:])
    >>> lower.shape, model.gene_weights_.argmax(axis=1).tolist()
    ((40, 3), [0, 1, 2])
    """

    models_: list[Ensemble]

    def __init__(self, interval_level: float = 0.9, max_missing_expression: float = 0.2) -> None:
        self.interval_level = interval_level
        self.max_missing_expression = max_missing_expression

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        tissues: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit every drug.

        Parameters
        ----------
        X : array or DataFrame of lines × genes
            The expression.
        y : array or DataFrame of lines × drugs, or one drug's responses
            Its rows are those of `X`, in the same order.
        tissues : array of str, optional
            Each line's tissue. Only the intervals' width depends on it.
        groups : array, optional
            Lines of one group, such as clones, are left out together in tuning the model and in
            sizing its intervals. A line whose group is missing is in none.

        Returns
        -------
        ScreenRegressor
            Itself.
        """
        if hasattr(self, "models_"):  # so a fit that fails leaves it unfitted
            del self.models_
        settings = load_settings(self.get_params())
        _require_one_order(X, y)
        names = getattr(y, "columns", None)
        checks = _NUMBERS | {"ensure_min_samples": FEWEST_LINES}, _NUMBERS | {"ensure_2d": False}
        expression, responses = validate_data(self, X, y, validate_separately=checks)
        check_consistent_length(expression, responses, tissues, groups)
        _require_logs(expression)
        Y = responses.reshape(len(responses), -1)
        self.drugs_ = np.arange(Y.shape[1]) if names is None else np.asarray(names)
        if (too_few := (~np.isnan(Y)).sum(axis=0) < FEWEST_LINES).any():
            raise ValueError(
                f"The drugs {some(self.drugs_[too_few])} have under {FEWEST_LINES} responses that "
                "are not NaN. Leave them out of y."
            )

        lines = np.flatnonzero(~np.isnan(Y).all(axis=1))
        relations = replace(Relations.none(len(Y)), families=_families(groups, len(Y))).of(lines)
        panel = Panel(
            expression=expression,
            lines=lines,
            Y=Y[lines],
            groups=relations.unit,
            tissues=_tissues(tissues, len(Y))[lines],
            kinds=np.full(expression.shape[1], FeatureKind.EXPRESSION),
            has_families=relations.has_families,
        )
        drugs = (Training.of_panel(panel, column, settings) for column in range(Y.shape[1]))
        models = _in_double_precision([fitting.fit_ensemble(training) for training in drugs])
        self.gene_weights_ = np.zeros((len(models), expression.shape[1]))
        self.gene_weights_[:, models[0].genes] = [model.gene_weights() for model in models]
        self._shape_of_a_row = responses.shape[1:]
        self.models_ = models
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Predict every drug. A missing gene counts as its training mean.

        Parameters
        ----------
        X : array or DataFrame of samples × genes
            With the genes of training, in their order.

        Returns
        -------
        ndarray of samples × drugs
            It has one dimension if `y` had. A sample with no gene at all gets NaN.

        Raises
        ------
        ValueError
            If any sample is on another scale than training, such as that of another platform.
        """
        check_is_fitted(self, "models_")
        values = validate_data(self, X, reset=False, **_NUMBERS)[:, self.models_[0].genes]
        _require_training_scale(values, self.models_[0], getattr(X, "index", None))
        predicted = np.transpose([model.predict(values, None) for model in self.models_])
        predicted[np.isnan(values).all(axis=1)] = np.nan
        return predicted.reshape(len(values), *self._shape_of_a_row)

    def predict_interval(
        self, X: ArrayLike, tissues: ArrayLike | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Prediction intervals. They hold on average over samples that are like the training lines.

        Parameters
        ----------
        X : array or DataFrame of samples × genes
            As for `predict`.
        tissues : array of str, optional
            Each sample's tissue, if `fit` had those.

        Returns
        -------
        lower, upper : ndarray of samples × drugs
            The limits.
        """
        predicted = self.predict(X)
        check_consistent_length(predicted, tissues)
        by_drug = zip(self.models_, predicted.reshape(len(predicted), -1).T, strict=True)
        classes = _tissues(tissues, len(predicted))
        half_widths = np.transpose(
            [model.half_widths_for_new_samples(column, classes) for model, column in by_drug]
        )
        half_widths = half_widths.reshape(predicted.shape)
        return predicted - half_widths, predicted + half_widths

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The mean over drugs of R², each on the samples that were measured.

        Parameters
        ----------
        X, y : array or DataFrame
            As for `fit`. A drug with under two responses is left out.
        sample_weight : array, optional
            Each sample's weight.

        Returns
        -------
        float
            1 is perfect, and 0 is as good as each drug's mean.
        """
        _require_one_order(X, y)
        predicted, observed = self.predict(X), check_array(y, ensure_2d=False, **_NUMBERS)
        check_consistent_length(predicted, observed, sample_weight)
        weights = np.ones(len(observed)) if sample_weight is None else np.asarray(sample_weight)
        columns = (values.reshape(len(values), -1).T for values in (observed, predicted))
        scores = []
        for truth, prediction in zip(*columns, strict=True):
            if (known := ~np.isnan(truth + prediction)).sum() > 1:
                scores.append(
                    r2_score(truth[known], prediction[known], sample_weight=weights[known])
                )
        return float(np.mean(scores)) if scores else np.nan

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "models_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.target_tags.multi_output = True
        return tags


def _require_one_order(X: Any, y: Any) -> None:
    """Refuse frames whose rows are named differently, as rows are paired by position."""
    if not all(isinstance(data, pd.DataFrame | pd.Series) for data in (X, y)):
        return
    is_numbered = isinstance(X.index, pd.RangeIndex) or isinstance(y.index, pd.RangeIndex)
    both_name_them = not is_numbered and X.index.dtype.kind == y.index.dtype.kind
    if both_name_them and not X.index.equals(y.index):
        raise ValueError(
            "X and y name their rows differently, or in another order. Put the lines in rows, and "
            "match them, as with X.align(y, join='inner', axis=0)."
        )


def _require_logs(expression: np.ndarray) -> None:
    """Refuse counts and TPM. A few columns cannot show that, and may be anything."""
    if expression.shape[1] >= FEWEST_FOR_A_FORM and (forms_of(expression.T) != Form.PLAIN).any():
        raise ValueError(
            f"X reaches {np.nanmax(expression):,.0f}, and seems not to be logged. Give "
            "log2(1 + TPM), or use drugscreen.run, which also corrects counts for depth."
        )


def _require_training_scale(values: np.ndarray, model: Ensemble, index: Any) -> None:
    """Refuse samples on another scale. A few columns cannot tell that from an extreme sample."""
    if values.shape[1] < _FEWEST_FOR_A_SCALE:
        return
    ((basis, _),) = model.parts
    training = TrainingExpression(model.genes, basis.center, basis.scale, basis.predictors.Z)
    if (found := misfit(values, training)).is_off.any():
        names = index if isinstance(index, pd.Index) else range(len(values))
        raise ValueError(
            f"In X, {found.in_words(list(map(str, names)))}. Normalise them as in training, or "
            "use the workflow's target `transfer`, which corrects another scale."
        )


def _tissues(given: ArrayLike | None, size: int) -> np.ndarray:
    names = [""] * size if given is None else np.asarray(given, object).tolist()
    return np.array([name if isinstance(name, str) else "" for name in names])


def _families(groups: ArrayLike | None, size: int) -> np.ndarray:
    names = [None] * size if groups is None else np.asarray(groups, object).tolist()
    return np.array(["" if pd.isna(name) else str(name) for name in names])


def _in_double_precision(models: list[Ensemble]) -> list[Ensemble]:
    """Convert the basis to float64, so rounding does not depend on which samples go together.

    This also lets go of the work of fitting, which is several times the size of the expression.
    """
    ((old, _),) = models[0].parts
    predictors = Predictors(old.predictors.Z.astype(float), old.predictors.relevance)
    basis = Basis(old.columns, old.center, old.scale, predictors)
    return [replace(model, parts=((basis, model.parts[0][1]),)) for model in models]
