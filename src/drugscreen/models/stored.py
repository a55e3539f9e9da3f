"""A fit or a model as it is read back, and the verdicts that are kept with the models."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, Self

import numpy as np

from drugscreen.cohort.log_scale import Form
from drugscreen.core.measure import Measure
from drugscreen.core.treatments import Treatment
from drugscreen.models.model import Fit, Model
from drugscreen.store.files import Entries, read_json, write_json
from drugscreen.store.layout import BASES

Fingerprint = Mapping[str, Any]  # the data, settings and revision that a drug's fits were made from


@dataclass(frozen=True, eq=False)
class StoredFit(Entries):
    """A fit or model, as it is read back.

    What only some methods store, such as `mu`, is read by key. docs/outputs.md lists those keys.
    """

    treatment: Treatment
    method: str
    fold: int | None  # none, for a model of all lines
    n_train: int
    fingerprint: Fingerprint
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
        return cls(
            treatment=Treatment.from_label(entries["drug"]),
            method=entries["method"],
            fold=entries["fold"],
            n_train=entries["n_train"],
            fingerprint=entries["settings"],
            measure=Measure.from_record(entries),
            expression_form=Form(entries["expression_form"]),
            converged=entries["converged"],
            warning=entries["warning"],
            seconds=entries["seconds"],
            cell_lines=entries["cell_lines"],
            predicted=entries["predicted"],
            half_widths=entries["half_widths"],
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
        from drugscreen.models.ensemble.model import Ensemble

        return Ensemble.from_record(self, (self.models_folder or Path()) / BASES)


class Verdict(StrEnum):
    """What cross-validation showed of a drug, from best to worst."""

    PREDICTABLE = "predictable"
    TISSUE = "explained by tissue"
    TOO_FEW_LINES = "too few lines to tell"
    NO_SIGNAL = "no signal"
    NOT_ASSESSED = "not assessed"


SHOWN_TO_WORK = (Verdict.PREDICTABLE, Verdict.TISSUE)
_ABOUT_AS_WELL = 0.05  # a lead in r that is too small to speak of


def write_verdicts(path: Path, verdicts: Iterable[tuple[str, str, Fingerprint, Verdict]]) -> None:
    """Store each drug and method's verdict, with the fingerprint of the fits that it rests on."""
    keys = "drug", "method", "basis", "verdict"
    write_json(path, {"verdicts": [dict(zip(keys, one, strict=True)) for one in verdicts]})


class StoredVerdicts:
    """The verdicts that are stored beside some models. There are none if the file is absent."""

    def __init__(self, path: Path | None) -> None:
        stored = read_json(path)["verdicts"] if path and path.exists() else []
        self._by_model = {(one["drug"], one["method"]): one for one in stored}

    def of(self, drug: str, method: str, fingerprint: Fingerprint) -> Verdict:
        """Return a model's verdict, if the folds had the same data and settings as the model."""
        stored = self._by_model.get((drug, method))
        if not stored:
            return Verdict.NOT_ASSESSED
        if all(stored["basis"].get(key, value) == value for key, value in fingerprint.items()):
            return Verdict(stored["verdict"])
        return Verdict.NOT_ASSESSED


def tissue_does_as_well(r: float, tissue_r: float) -> bool:
    """Return whether the tissue alone predicts, and about as well as a model of this r."""
    return tissue_r > 0 and tissue_r >= r - _ABOUT_AS_WELL
