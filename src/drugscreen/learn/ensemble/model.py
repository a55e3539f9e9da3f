"""A fitted ensemble, and how it is stored."""

from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from drugscreen.errors import InputError
from drugscreen.learn.numerics.blend import Blend, Samples
from drugscreen.learn.training import Fit
from drugscreen.store.files import digest, read_npz, write_npz
from drugscreen.store.layout import Layout


@dataclass(eq=False)
class Basis:
    """The training lines that a kernel compares new samples with. All drugs share it."""

    columns: np.ndarray  # among the fit's genes
    center: np.ndarray
    scale: np.ndarray
    samples: Samples
    _last: tuple[np.ndarray, ...] = field(default=(), repr=False)

    def view(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """Standardised samples and their kernel. Every drug asks for the same ones in turn."""
        if not (self._last and np.array_equal(self._last[0], values, equal_nan=True)):
            Z = np.nan_to_num((values[:, self.columns] - self.center) / self.scale, copy=False)
            self._last = values, (Z := Z.astype(np.float32)), self.samples.kernel(Z)
        return self._last[1:]

    def predict(self, blend: Blend, values: np.ndarray) -> np.ndarray:
        Z, kernel = self.view(values)
        return blend.predict(Z, self.samples.Z, kernel)

    def arrays(self) -> dict[str, np.ndarray]:
        own = {"columns": self.columns, "center": self.center, "scale": self.scale}
        return own | {"Z": self.samples.Z, "relevance": self.samples.relevance}

    @cached_property
    def digest(self) -> str:
        return digest(*self.arrays().values())


def bent(standard: np.ndarray, bend: float | np.ndarray) -> np.ndarray:
    """A skewed response leaves its usual value faster on one side, and so should a prediction."""
    return standard + bend * standard**2 / np.sqrt(1 + standard**2)


@dataclass(frozen=True)
class Ensemble(Fit):
    """prediction = intercept + unit × bent(the sum of its parts). `coef` only weighs the genes."""

    parts: tuple[tuple[Basis, Blend], ...] = ()
    unit: float = 1.0
    bend: float = 0.0

    def predict(self, values: np.ndarray, tissues: Any) -> np.ndarray:
        total = np.sum([basis.predict(blend, values) for basis, blend in self.parts], axis=0)
        return self.intercept + self.unit * bent(total, self.bend)

    def record(self, names: np.ndarray, models: Layout | None) -> dict[str, Any]:
        """A fold's fit keeps only its details, as its basis would be large and is never needed."""
        record = {key: getattr(self, key) for key in ("intercept", "half_width", "widths")}
        if models is None:
            return record | self.details
        genes, bases = np.array(names[self.genes].tolist(), str), []
        for k, (basis, blend) in enumerate(self.parts):
            bases.append(name := digest(basis.digest, genes))
            if not (path := models.bases / f"{name}.npz").exists():
                write_npz(path, {"genes": genes, **basis.arrays()})
            record |= {f"part{k}_{key}": value for key, value in vars(blend).items()}
        own = {"bases": bases, "unit": self.unit, "bend": self.bend}
        return record | own | {"coef": self.coef.astype(np.float32)} | self.details

    @classmethod
    def from_record(cls, record: dict[str, Any], bases: Path) -> Self:
        stored = [_read_basis(bases / f"{name}.npz") for name in record["bases"]]
        parts = tuple(
            (basis, Blend(**{f.name: record[f"part{k}_{f.name}"] for f in fields(Blend)}))
            for k, (_, basis) in enumerate(stored)
        )
        genes, own = stored[0]
        rest = {key: record[key] for key in ("intercept", "half_width", "widths", "unit", "bend")}
        return cls(genes, record["coef"], own.center, own.scale, parts=parts, **rest)


@lru_cache(maxsize=2)
def _read_basis(path: Path) -> tuple[np.ndarray, Basis]:
    if not path.exists():
        raise InputError(
            f"{path} is missing, and an ensemble model needs it. Copy the whole models folder, or "
            "run `train --forcerun train_model`."
        )
    stored = read_npz(path)
    samples = Samples(stored["Z"], stored["relevance"])
    return stored["genes"], Basis(stored["columns"], stored["center"], stored["scale"], samples)
