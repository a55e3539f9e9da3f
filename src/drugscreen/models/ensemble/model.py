"""A fitted ensemble: how it predicts, and how it is stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from drugscreen.core.notes import InputError
from drugscreen.models.ensemble.regressions import Blend, Predictors
from drugscreen.models.model import Model
from drugscreen.store.files import digest, read_npz, write_npz


@dataclass(eq=False)
class Basis:
    """The training lines that a kernel compares new samples with. All drugs share it."""

    columns: np.ndarray  # among the model's genes
    center: np.ndarray
    scale: np.ndarray
    predictors: Predictors
    _last: tuple[np.ndarray, ...] = field(default=(), repr=False)
    _last_stored: tuple[Any, ...] = field(default=(), repr=False)

    def view(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the samples standardised, and their kernel.

        The last result serves the next drug.
        """
        if not (self._last and _same(self._last[0], values)):
            Z = np.nan_to_num((values[:, self.columns] - self.center) / self.scale, copy=False)
            Z = Z.astype(self.predictors.Z.dtype, order="F")  # genes are picked from it
            self._last = values, Z, self.predictors.kernel(Z)
        return self._last[1:]

    def predict(self, blend: Blend, values: np.ndarray) -> np.ndarray:
        """Return a blend's prediction for these samples, in standard units."""
        Z, kernel = self.view(values)
        return blend.predict(Z, self.predictors.Z, kernel)

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the arrays that are stored of the basis."""
        return {
            "columns": self.columns,
            "center": self.center,
            "scale": self.scale,
            "Z": self.predictors.Z,
            "relevance": self.predictors.relevance,
        }

    def store(self, folder: Path, model: Model, names: np.ndarray) -> str:
        """Write the basis of a model, unless the folder has it already, and return its name.

        `names` are the cohort's genes. The name is worked out once, for all the basis's drugs.
        """
        last = self._last_stored
        if not (last and _same(last[0], names) and _same(last[1], model.genes)):
            self._last_stored = names, model.genes, digest(self.digest, model.gene_names(names))
        name = self._last_stored[2]
        if not (path := folder / f"{name}.npz").exists():
            write_npz(path, {"genes": model.gene_names(names), **self.arrays()})
        return name

    @cached_property
    def digest(self) -> str:
        """A digest of the basis, which names its file."""
        return digest(*self.arrays().values())


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    """Compare two arrays. Allowing for NaN is slow and seldom needed, so it is tried second."""
    if a is b or np.array_equal(a, b):
        return True
    return a.dtype.kind == "f" and np.array_equal(a, b, equal_nan=True)


def skew_corrected(z: np.ndarray, strength: float | np.ndarray) -> np.ndarray:
    """Bend standardised predictions to one side, as a skewed response is bent."""
    return z + strength * z**2 / np.sqrt(1 + z**2)


@dataclass(frozen=True)
class Ensemble(Model):
    """A fitted ensemble: intercept + unit × skew_corrected(the sum of its parts, skew)."""

    genes: np.ndarray
    slopes: np.ndarray  # with each gene, at a typical line; they weigh genes, and predict nothing
    center: np.ndarray
    scale: np.ndarray
    intercept: float
    half_width: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    widths: dict[str, Any] | None = None
    parts: tuple[tuple[Basis, Blend], ...] = ()  # from our lines, and from any reference's
    unit: float = 1.0  # the response's standard deviation
    skew: float = 0.0

    def predict(self, values: np.ndarray, tissues: Any) -> np.ndarray:
        total = np.sum([basis.predict(blend, values) for basis, blend in self.parts], axis=0)
        return self.intercept + self.unit * skew_corrected(total, self.skew)

    def gene_weights(self) -> np.ndarray:
        return np.abs(self.slopes * self.scale)

    def record(self, names: np.ndarray, bases: Path | None) -> dict[str, Any]:
        """Return what is stored. A fold's fit keeps only its details, as a basis is large."""
        record = {"intercept": self.intercept, "half_width": self.half_width, "widths": self.widths}
        if bases is None:
            return record | self.details
        stored = []
        for k, (basis, blend) in enumerate(self.parts):
            stored.append(f"{bases.name}/{basis.store(bases, self, names)}")
            record |= {f"part{k}_{key}": value for key, value in vars(blend).items()}
        of_model = {
            "bases": stored,
            "unit": self.unit,
            "bend": self.skew,
            "coef": self.slopes.astype(np.float32),
        }
        return record | of_model | self.details

    @classmethod
    def from_record(cls, record: Mapping[str, Any], bases: Path) -> Self:
        """Rebuild a stored model, with its bases from the folder `bases`."""
        stored = [_read_basis(bases / f"{name}.npz") for name in record["bases"]]
        parts = tuple(
            (basis, Blend(**{f.name: record[f"part{k}_{f.name}"] for f in fields(Blend)}))
            for k, (_, basis) in enumerate(stored)
        )
        genes, our_basis = stored[0]
        return cls(
            genes=genes,
            slopes=record["coef"],
            center=our_basis.center,
            scale=our_basis.scale,
            intercept=record["intercept"],
            half_width=record["half_width"],
            widths=record["widths"],
            parts=parts,
            unit=record["unit"],
            skew=record["bend"],
        )


@lru_cache(maxsize=2)
def _read_basis(path: Path) -> tuple[np.ndarray, Basis]:
    if not path.exists():
        raise InputError(
            f"{path} is missing, and an ensemble model needs it. Copy the whole models folder, or "
            "run `train --forcerun train_together`."
        )
    stored = read_npz(path)
    predictors = Predictors(stored["Z"], stored["relevance"])
    return stored["genes"], Basis(stored["columns"], stored["center"], stored["scale"], predictors)
