"""Another screen to borrow from, and which of its lines are, or may be, the cohort's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from drugscreen.store.files import digest, read_npz, write_npz


@dataclass(frozen=True)
class Reference:
    """A second screen, which the ensemble learns from, with its lines' expression."""

    drugs: np.ndarray
    responses: np.ndarray  # its lines × its drugs
    genes: np.ndarray  # as columns of the cohort's expression
    expression: np.ndarray  # its lines × those genes
    same_platform: bool
    partner: np.ndarray  # for each of its lines, the cohort's line or −1
    alike: np.ndarray  # pairs of its line and the cohort's that may be one
    tissues: np.ndarray | None = None  # of its lines; an earlier release stored none

    def with_genes(self, columns: np.ndarray) -> Self | None:
        """Keep the genes among these columns of the cohort. Return None if none is left."""
        if not (kept := np.isin(self.genes, columns)).any():
            return None
        genes = columns.searchsorted(self.genes[kept])
        return replace(self, genes=genes, expression=self.expression[:, kept])

    def without(self, held: np.ndarray, reference_lines: Sequence[int] = ()) -> Self:
        """Return the reference without some of its lines.

        Those are every line that may be one of the cohort's lines `held`, and its
        `reference_lines`.
        """
        keep = np.ones(len(self.partner), bool)
        keep[list(reference_lines)] = False
        keep[self.alike[np.isin(self.alike[:, 1], held), 0]] = False
        return replace(
            self,
            responses=self.responses[keep],
            expression=self.expression[keep],
            partner=self.partner[keep],
            alike=self.alike[:0],
            tissues=None if self.tissues is None else self.tissues[keep],
        )

    def write(self, path: Path) -> str:
        """Store the reference as npz, and return its digest."""
        write_npz(path, vars(self))
        return self.digest()

    def digest(self) -> str:
        """Return a digest of all that a fit reads of the reference, which is not its tissues."""
        return digest(*(value for name, value in vars(self).items() if name != "tissues"))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read back what `write` stored."""
        return cls(**read_npz(path))
