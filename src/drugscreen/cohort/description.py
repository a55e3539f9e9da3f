"""cohort.json: the stored cohort's drugs, measure and notes, and the digests of its arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from drugscreen.cohort.drugs.censoring import Bounds
from drugscreen.cohort.genes.forms import Form
from drugscreen.core.errors import InputError, unknown
from drugscreen.core.measure import End, Measure
from drugscreen.core.names import folders, loose_with_signs
from drugscreen.core.notes import Note, stored_notes
from drugscreen.core.replicates import Agreement
from drugscreen.core.treatments import Treatment
from drugscreen.store.entries import Entries
from drugscreen.store.files import read_json

_MOSTLY_UNRELATED = 0.9  # units for each line; a large panel has a few twins


@dataclass(frozen=True, eq=False)
class Drug(Entries):
    """A kept drug, as cohort.json describes it."""

    treatment: Treatment
    folder: str
    digest: str  # of just the data of its own fits, so that other changes spare them
    mu_max: float  # over all lines and genes, as the paper has it
    entries: Mapping[str, Any] = field(repr=False)

    @property
    def label(self) -> str:
        """The drug's name as tables print it."""
        return self.treatment.label


@dataclass(frozen=True)
class Digests:
    """The digests of the data that all drugs share. Format 1 has only that of the tissues."""

    tissues: str
    groups: str | None = None  # what common folds are drawn from
    screen: str | None = None  # all drugs' data
    reference: str | None = None


@dataclass(frozen=True)
class CohortDescription:
    """The content of cohort.json: everything about the stored cohort but its arrays."""

    drugs: dict[str, Drug]  # those kept, by folder
    set_aside: dict[Treatment, str]  # the others, each with the reason
    n_lines: int | None  # unknown before format 3
    measure: Measure
    classes: list[float] | None  # the response's values, if it has just two
    expression_form: Form
    n_batches: int
    digests: Digests
    inputs: dict[str, dict[str, str]]  # the source and sha256 of each file, by config key
    checklist: dict[str, list[str]]
    notes: list[Note]
    curves: list[dict[str, Any]]  # a sample, if the screen had raw doses
    record: dict[str, Any] = field(repr=False)  # as it is stored
    agreements: dict[str, Agreement] = field(default_factory=dict)  # of replicates, by drug
    has_wells: bool = False  # whether it was made from the stored tables of `doses`
    n_units: int | None = None  # the lines, with those of one family counted once
    reference_sensitive: End | None = None  # which end of the reference's measure is, if known
    bounds: dict[str, Bounds] = field(default_factory=dict)  # of the censored drugs

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read cohort.json, of any format."""
        record = read_json(path)

        def treatment(label: str) -> Treatment:
            if not (stored := record.get("treatments", {}).get(label)):
                return Treatment.from_label(label)
            return Treatment.stored(stored)

        drugs = [
            Drug(treatment(entry["drug"]), entry["folder"], entry["digest"], entry["mu_max"], entry)
            for entry in record["drugs"]
        ]
        return cls(
            drugs={drug.folder: drug for drug in drugs},
            set_aside={treatment(label): why for label, why in record["set_aside"].items()},
            n_lines=record.get("n_lines"),
            measure=Measure.from_record(record),
            classes=record.get("classes"),
            expression_form=Form(record["expression_form"]),
            n_batches=record["n_batches"],
            digests=Digests(**record.get("digests", {"tissues": record["tissue_digest"]})),
            inputs=record["inputs"],
            checklist=record.get("confirm", {}),
            notes=stored_notes(record),
            curves=record.get("curves", []),
            record=record,
            has_wells=record.get("has_wells", False),
            n_units=record.get("n_units", record.get("n_lines")),
            reference_sensitive=End(end) if (end := record.get("reference_sensitive")) else None,
            bounds={drug: Bounds(**ends) for drug, ends in record.get("bounds", {}).items()},
            agreements={
                drug: Agreement(*figures) for drug, figures in record.get("agreements", {}).items()
            },
        )

    @property
    def has_families(self) -> bool:
        """Whether any lines are related, and so count as one."""
        return self.n_units != self.n_lines

    @property
    def has_many_related(self) -> bool:
        """Whether so many of the lines are related that they cannot be counted one by one."""
        return (self.n_units or 0) < _MOSTLY_UNRELATED * (self.n_lines or 0)

    @property
    def reference_sign(self) -> int | None:
        """1 if the reference's measure runs as ours does, −1 if opposite, and None if unknown."""
        if not (self.measure.sensitive and self.reference_sensitive):
            return None
        return 1 if self.measure.sensitive is self.reference_sensitive else -1

    def drug(self, folder: str) -> Drug:
        """Return the drug of a folder that a user may have typed, as part of a target."""
        if folder not in self.drugs:
            self.refuse_set_aside(folder)
            raise unknown("drug folder", folder, self.drugs)
        return self.drugs[folder]

    def refuse_set_aside(self, name: str) -> None:
        """Raise an error with the reason, if this is the name or folder of a drug set aside."""
        for treatment, reason in self.set_aside.items():
            spellings = treatment.label, treatment.name, *folders([treatment.label])
            if loose_with_signs(name) in map(loose_with_signs, spellings):
                kept = ", ".join(drug.label for drug in self.drugs.values())
                raise InputError(
                    f"The drug {name!r} was set aside: {reason}. Change that setting, or choose "
                    f"from: {kept}."
                )

    @property
    def warnings(self) -> list[Note]:
        """The notes that are warnings."""
        return [note for note in self.notes if note.is_warning]
