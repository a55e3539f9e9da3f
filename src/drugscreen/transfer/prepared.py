"""The new samples of the target `transfer`, as they are stored between its steps."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Self

import numpy as np

from drugscreen.core.measure import Measure
from drugscreen.core.notes import Note, notes_record, stored_notes
from drugscreen.core.relations import Relations
from drugscreen.learn.hold_out import SampleMatches
from drugscreen.store.files import read_npz, write_npz
from drugscreen.transfer.sample_sheet import SampleSheet

_PLACES = ("training", "before", "after")


@dataclass(frozen=True)
class Outcomes:
    """The responses that `new_response` measured in the new samples."""

    drugs: list[str]
    observed: np.ndarray  # samples × drugs
    measure: Measure
    relations: Relations


@dataclass(frozen=True)
class PreparedSamples:
    """The new samples on the training scale, and the screened lines that they may be."""

    sheet: SampleSheet
    genes: np.ndarray  # the cohort's columns that the samples have
    values: np.ndarray  # samples × those genes, on the training scale
    partner: np.ndarray  # for each sample, the cohort's line or −1
    alike: np.ndarray  # pairs of a sample and a line of the cohort that may be one
    in_reference: np.ndarray  # the same, with the reference's lines
    places: list[np.ndarray]  # see `distance.projection`
    outcomes: Outcomes | None
    inputs: dict[str, dict[str, str]]
    notes: list[Note]
    # `genes`, and any that harmonising made missing. It depends on the file's genes alone.
    measured: np.ndarray = field(default_factory=lambda: np.empty(0, int))

    @property
    def matches(self) -> SampleMatches:
        """The lines of both screens that each sample is, or may be."""
        return SampleMatches(self.partner, self.alike, self.in_reference)

    def values_of(self, columns: np.ndarray) -> np.ndarray:
        """Return samples × these columns of the cohort, which must include all of `genes`."""
        values = np.full((len(self.values), len(columns)), np.nan)
        values[:, columns.searchsorted(self.genes)] = self.values
        return values

    def write(self, path: Path) -> None:
        """Store the samples as npz."""
        record = {
            **vars(self.sheet),
            **dict(zip(_PLACES, self.places, strict=True)),
            **notes_record(self.notes),
            "genes": self.genes,
            "measured": self.measured,
            "values": self.values,
            "partner": self.partner,
            "alike": self.alike,
            "borrowed": self.in_reference,
            "inputs": self.inputs,
        }
        if self.outcomes:
            record |= {"new_drugs": self.outcomes.drugs, "observed": self.outcomes.observed}
            record |= self.outcomes.measure.record()
            relations = self.outcomes.relations
            record |= {"families": relations.families, "batches": relations.batches}
        write_npz(path, record)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read back what `write` stored."""
        record, outcomes = read_npz(path), None
        if "observed" in record:
            measure = Measure.from_record(record)
            relations = Relations(np.array(record["families"]), np.array(record["batches"]))
            outcomes = Outcomes(record["new_drugs"], record["observed"], measure, relations)
        return cls(
            sheet=SampleSheet(
                **{f.name: record[f.name] for f in fields(SampleSheet) if f.name in record}
            ),
            genes=record["genes"],
            values=record["values"],
            partner=record["partner"],
            alike=record["alike"],
            in_reference=record["borrowed"],
            places=[record[key] for key in _PLACES],
            outcomes=outcomes,
            inputs=record["inputs"],
            notes=stored_notes(record),
            measured=record.get("measured", record["genes"]),
        )
