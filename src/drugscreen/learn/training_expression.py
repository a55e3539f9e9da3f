"""What the training lines look like, so that new samples can be compared with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from drugscreen.cohort.genes.features import FeatureKind
from drugscreen.cohort.lookup import second_gene_names
from drugscreen.cohort.stored import Cohort
from drugscreen.store.files import read_npz, write_json, write_npz
from drugscreen.store.layout import Layout
from saddlenet.scaling import standardize_columns

_LINES = 400  # kept, spread evenly over the cohort
_CHUNK = 2000  # genes at a time, which bounds the memory


@dataclass(frozen=True)
class TrainingExpression:
    """Each expressed gene's mean and standard deviation, and a standardised sample of lines."""

    genes: np.ndarray
    center: np.ndarray
    scale: np.ndarray
    Z: np.ndarray  # no rows, if only the models themselves are at hand
    second_names: Mapping[str, str] = field(default_factory=dict)  # such as a symbol's Ensembl id

    @classmethod
    def of(cls, cohort: Cohort, kinds: Sequence[FeatureKind] = (FeatureKind.EXPRESSION,)) -> Self:
        """Summarise the cohort's features of these kinds."""
        columns = np.flatnonzero(np.isin(cohort.kinds, kinds))
        rows = np.unique(np.linspace(0, len(cohort.lines) - 1, _LINES).astype(int))
        parts = []
        for chunk in np.array_split(columns, 1 + len(columns) // _CHUNK):
            Z, center, scale = standardize_columns(cohort.expression[:, chunk].astype(float))
            parts.append((center, scale, np.nan_to_num(Z[rows]).astype(np.float16)))
        center, scale, Z = map(np.hstack, zip(*parts, strict=True))
        return cls(cohort.genes[columns], center, scale, Z)

    def only(self, columns: np.ndarray) -> "TrainingExpression":
        """Return just these columns."""
        genes, center, scale = self.genes[columns], self.center[columns], self.scale[columns]
        return TrainingExpression(genes, center, scale, self.Z[:, columns], self.second_names)

    def write(self, path: Path) -> None:
        """Store it as npz."""
        write_npz(path, vars(self))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read back what `write` stored."""
        return cls(**read_npz(path))


def describe_training(out: Layout) -> None:
    """Write the two files that travel with the models, and say what they were trained on."""
    cohort = Cohort(out)
    training = replace(TrainingExpression.of(cohort), second_names=second_gene_names(out))
    training.write(out.training_expression)
    write_json(out.trained_on, cohort.record)
