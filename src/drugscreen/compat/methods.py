"""Methods and properties that have left their classes. `names.ATTRIBUTES` puts them back."""

from typing import Any

import numpy as np

from drugscreen.cohort.reference import Reference
from drugscreen.core.notes import Note
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.learn.hold_out import Folds
from drugscreen.learn.numerics.blend import Blend
from drugscreen.learn.numerics.predictors import Predictors
from drugscreen.learn.numerics.single_effects import Effects
from drugscreen.pipeline.plan import Plan
from drugscreen.ranking.fitting import SharedCohort
from drugscreen.transfer.prepared import PreparedSamples


def check_methods(self: Plan) -> None:
    self.check_reference()
    self.check_external_methods()


def _cohort(self: FitCatalog) -> dict[str, Any]:
    """The content of cohort.json, but with its drugs by folder."""
    return self.description.record | {"drugs": self.description.drugs}


cohort = property(_cohort)


def reference_folds(self: SharedCohort, reference: Reference) -> np.ndarray:
    """Return the fold of each of a reference's lines."""
    return Folds(self.line_folds, self.catalog.n_folds, reference).of_reference


def sample_folds(self: SharedCohort, samples: PreparedSamples, notes: list[Note]) -> np.ndarray:
    """Return the fold of each sample, or 0 for one that no screen has. `notes` is not used."""
    return self.folds.of_samples(samples.matches)


def sparse_and_dense(self: Predictors, y: np.ndarray, penalty: float) -> tuple[Blend, Effects]:
    """Fit single effects on top of the smooth kernel, for one response."""
    return self.many_sparse_and_dense(y[None], np.array([penalty]))[0]
