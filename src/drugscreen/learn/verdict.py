"""What cross-validation showed of a drug, in words. It is kept with the models."""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import Any

from drugscreen.store.files import read_json, write_json

Basis = Mapping[str, Any]  # the data, settings and revision that a drug's fits were made from


class Verdict(StrEnum):
    """What cross-validation showed of a drug, from best to worst."""

    PREDICTABLE = "predictable"
    TISSUE = "explained by tissue"
    TOO_FEW_LINES = "too few lines to tell"
    NO_SIGNAL = "no signal"
    NOT_ASSESSED = "not assessed"


SHOWN_TO_WORK = (Verdict.PREDICTABLE, Verdict.TISSUE)
_ABOUT_AS_WELL = 0.05  # a lead in r that is too small to speak of


def write_verdicts(path: Path, verdicts: Iterable[tuple[str, str, Basis, Verdict]]) -> None:
    """Store each drug and method's verdict, with the basis of the fits that it rests on."""
    keys = "drug", "method", "basis", "verdict"
    write_json(path, {"verdicts": [dict(zip(keys, one, strict=True)) for one in verdicts]})


class StoredVerdicts:
    """The verdicts that are stored beside some models. There are none if the file is absent."""

    def __init__(self, path: Path | None) -> None:
        stored = read_json(path)["verdicts"] if path and path.exists() else []
        self._by_model = {(one["drug"], one["method"]): one for one in stored}

    def of(self, drug: str, method: str, basis: Basis) -> Verdict:
        """Return a model's verdict, if the folds had the same data and settings as the model."""
        stored = self._by_model.get((drug, method))
        if not stored:
            return Verdict.NOT_ASSESSED
        if all(stored["basis"].get(key, value) == value for key, value in basis.items()):
            return Verdict(stored["verdict"])
        return Verdict.NOT_ASSESSED


def tissue_does_as_well(r: float, tissue_r: float) -> bool:
    """Return whether the tissue alone predicts, and about as well as a model of this r."""
    return tissue_r > 0 and tissue_r >= r - _ABOUT_AS_WELL
