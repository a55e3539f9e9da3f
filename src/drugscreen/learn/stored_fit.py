"""A fold's fit, or a model of all lines, as it is read back from its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from drugscreen.cohort.genes.forms import Form
from drugscreen.core.measure import Measure
from drugscreen.core.treatments import Treatment
from drugscreen.learn.models import Fit, Model
from drugscreen.store.entries import Entries
from drugscreen.store.layout import BASES


@dataclass(frozen=True, eq=False)
class StoredFit(Entries):
    """A fit or model, as it is read back.

    What only some methods store, such as `mu`, is read by key. docs/outputs.md lists those keys.
    """

    treatment: Treatment
    method: str
    fold: int | None  # none, for a model of all lines
    n_train: int
    basis: Mapping[str, Any]  # the data, settings and revision that it was made from
    measure: Measure
    expression_form: Form
    converged: bool
    warning: str
    seconds: float
    cell_lines: np.ndarray  # those held out
    predicted: np.ndarray
    half_widths: np.ndarray  # NaN, if the method has no intervals
    path: Path | None
    entries: Mapping[str, Any] = field(repr=False)

    @classmethod
    def of(cls, entries: Mapping[str, Any]) -> Self:
        """Wrap the entries of a fit's file."""
        constant_widths = np.full(len(entries["predicted"]), entries["half_width"], float)
        return cls(
            treatment=Treatment.from_label(entries["drug"]),
            method=entries["method"],
            fold=entries["fold"],
            n_train=entries["n_train"],
            basis=entries["settings"],
            measure=Measure.from_record(entries),
            expression_form=Form(entries["expression_form"]),
            converged=entries["converged"],
            warning=entries["warning"],
            seconds=entries["seconds"],
            cell_lines=entries["cell_lines"],
            predicted=entries["predicted"],
            half_widths=entries.get("half_widths", constant_widths),
            path=entries.get("path"),
            entries=entries,
        )

    @property
    def drug(self) -> str:
        """The drug's name as tables print it."""
        return self.treatment.label

    @property
    def models_folder(self) -> Path | None:
        """The folder of models that this one was loaded from, if it came from a file."""
        return self.path.absolute().parents[1] if self.path else None

    def model(self) -> Model:
        """Rebuild the model, so that it can predict."""
        if "bases" not in self:
            return Fit.from_record(self)
        from drugscreen.learn.ensemble.model import Ensemble

        return Ensemble.from_record(self, (self.models_folder or Path()) / BASES)
