"""What `intersect_lines` hands to `filter_compounds`: every drug, on the matched lines."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from drugscreen.cohort.digests import Names
from drugscreen.core.notes import Note, notes_record, stored_notes
from drugscreen.store.files import read_npz, write_npz


@dataclass(frozen=True)
class MatchedScreen:
    """Every drug's responses on the matched lines. Their expression is in data/expression.npy."""

    drugs: list[str]
    responses: np.ndarray  # drugs × matched lines
    screened: np.ndarray  # drugs × all screened lines
    names: Names
    source: str  # of the screen, for a message
    measure_in_file: str | None  # as the screen names it
    measure_is_derived: bool  # from wells, and so is not the CCLE's own ActArea
    reference_digest: str | None
    size: str  # the counts of lines and genes, in words
    layout: dict[str, list[str]]  # the checklist's headings on how the files were read
    about: dict[str, Any]  # entries for cohort.json
    notes: list[Note]

    def write(self, path: Path) -> None:
        """Store the screen as npz."""
        write_npz(path, vars(self) | notes_record(self.notes))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read back what `write` stored."""
        record = read_npz(path)
        record["notes"] = stored_notes(record)
        return cls(**{field.name: record[field.name] for field in fields(cls)})
