"""The stored cohort: its description, its lines' features and responses, and any reference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from pathlib import Path
from typing import Any, Self

import numpy as np

from drugscreen.cohort.censoring import Bounds
from drugscreen.cohort.log_scale import Form
from drugscreen.cohort.small_screens import fold_count
from drugscreen.core.measure import End, Measure
from drugscreen.core.names import ids_of_drugs, loose_with_signs
from drugscreen.core.notes import InputError, Note, stored_notes, unknown
from drugscreen.core.relations import Relations
from drugscreen.core.replicates import Agreement
from drugscreen.core.treatments import Treatment
from drugscreen.settings import Settings
from drugscreen.store.files import Entries, digest, read_json, read_npz, write_npz
from drugscreen.store.layout import Layout

# The `genes`; and the `lines`, with their `tissues`, `groups`, and any `families` and `batches`.
Names = Mapping[str, list[str]]

_MOSTLY_UNRELATED = 0.9  # units for each line; a large panel has a few twins


class FeatureKind(IntEnum):
    """What a column of the cohort's matrix measures. Arrays hold it as its number."""

    EXPRESSION = 0
    MUTATION = 1
    COPY_NUMBER = 2

    @property
    def setting(self) -> str:
        """The config key of the file that holds this kind."""
        return _SETTINGS[self]

    @property
    def suffix(self) -> str:
        """What follows the gene in the name of a feature of this kind."""
        return KINDS.get(self.setting, "")


ALTERATIONS = (FeatureKind.MUTATION, FeatureKind.COPY_NUMBER)
KINDS = {"mutations": " [mutation]", "copy_number": " [copy number]"}  # suffixes, by config key
_SETTINGS = {
    FeatureKind.EXPRESSION: "expression",
    FeatureKind.MUTATION: "mutations",
    FeatureKind.COPY_NUMBER: "copy_number",
}


def kinds_of(names: Sequence[str] | np.ndarray) -> np.ndarray:
    """Return each feature's `FeatureKind`, from the suffix of its name."""
    kinds, names = np.full(len(names), FeatureKind.EXPRESSION, int), np.asarray(names, str)
    for kind in ALTERATIONS:
        kinds[np.char.endswith(names, kind.suffix)] = kind
    return kinds


def missing_limits(kinds: np.ndarray, max_missing: float) -> np.ndarray:
    """Return the share of lines in which each feature may be missing, and still be used.

    Alterations have no limit: a line that was not profiled takes the mean.
    """
    return np.where(kinds == FeatureKind.EXPRESSION, max_missing, 1.0)


def drug_digests(
    labels: Sequence[str], responses: np.ndarray, X: np.ndarray, names: Names
) -> list[str]:
    """Return a digest of each drug's data, which covers only the lines that it was measured on."""
    columns = [names["lines"], names["groups"], X]
    if any(any(names.get(key, ())) for key in ("families", "batches")):
        columns += [names["families"], names["batches"]]
    by_line = np.array([digest(*line) for line in zip(*columns, strict=True)])
    genes, digests = digest(names["genes"]), []
    for label, y in zip(labels, responses, strict=True):
        measured = ~np.isnan(y)
        digests.append(digest(label, genes, by_line[measured], y[measured]))
    return digests


def tissue_digest(names: Names) -> str:
    """Return a digest of the lines' tissues."""
    return digest(names["lines"], names["tissues"])


def group_digest(names: Names, responses: np.ndarray, stratified: bool) -> str:
    """Return a digest of all that the common folds are drawn from."""
    if stratified:
        return digest(names["groups"], responses)
    return digest(names["groups"])


@dataclass(frozen=True, eq=False)
class Drug(Entries):
    """A kept drug, as cohort.json describes it."""

    treatment: Treatment
    id: str  # its name in paths, such as fits/<id>/
    digest: str  # of just the data of its own fits, so that other changes spare them
    mu_max: float  # over all lines and genes, as the paper has it
    entries: Mapping[str, Any] = field(repr=False)

    @property
    def label(self) -> str:
        """The drug's name as tables print it."""
        return self.treatment.label


@dataclass(frozen=True)
class Digests:
    """The digests of the data that all drugs share. One that was not stored is None."""

    tissues: str
    groups: str | None  # what common folds are drawn from
    screen: str | None  # all drugs' data
    reference: str | None


@dataclass(frozen=True)
class CohortDescription:
    """The content of cohort.json: everything about the stored cohort but its arrays."""

    drugs: dict[str, Drug]  # those kept, by id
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
    agreements: dict[str, Agreement]  # of replicates, by drug
    has_wells: bool  # whether it was made from the stored tables of `doses`
    n_units: int | None  # the lines, with those of one family counted once
    reference_sensitive: End | None  # which end of the reference's measure is, if known
    bounds: dict[str, Bounds]  # of the censored drugs
    given_folds: list[int] | None  # each line's, from `fold_table`
    covariates: dict[str, list[Any]]  # each line's number or label, or None, by heading

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read cohort.json."""
        record = read_json(path)

        def treatment(label: str) -> Treatment:
            if not (stored := record["treatments"].get(label)):
                return Treatment.from_label(label)
            return Treatment.stored(stored)

        drugs = [
            Drug(treatment(entry["drug"]), entry["folder"], entry["digest"], entry["mu_max"], entry)
            for entry in record["drugs"]
        ]
        return cls(
            drugs={drug.id: drug for drug in drugs},
            set_aside={treatment(label): why for label, why in record["set_aside"].items()},
            n_lines=record["n_lines"],
            measure=Measure.from_record(record),
            classes=record["classes"],
            expression_form=Form(record["expression_form"]),
            n_batches=record["n_batches"],
            digests=Digests(**record["digests"]),
            inputs=record["inputs"],
            checklist=record["confirm"],
            notes=stored_notes(record),
            curves=record["curves"],
            record=record,
            has_wells=record["has_wells"],
            n_units=record["n_units"],
            reference_sensitive=End(end) if (end := record["reference_sensitive"]) else None,
            bounds={drug: Bounds(**ends) for drug, ends in record["bounds"].items()},
            given_folds=record.get("given_folds"),
            covariates=record.get("covariates", {}),
            agreements={
                drug: Agreement(*figures) for drug, figures in record["agreements"].items()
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

    def n_folds(self, settings: Settings) -> int:
        """Return the number of folds that the lines are split into."""
        if self.given_folds:
            return max(self.given_folds)
        return fold_count(settings, self.n_units) if self.n_units else settings.n_folds

    def drug(self, drug_id: str) -> Drug:
        """Return the drug of an id that a user may have typed, as part of a target."""
        if drug_id not in self.drugs:
            self.refuse_set_aside(drug_id)
            raise unknown("drug folder", drug_id, self.drugs)
        return self.drugs[drug_id]

    def refuse_set_aside(self, name: str) -> None:
        """Raise an error with the reason, if this is the name or id of a drug set aside."""
        for treatment, reason in self.set_aside.items():
            spellings = treatment.label, treatment.name, *ids_of_drugs([treatment.label])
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
    tissues: np.ndarray  # of its lines; "" if unknown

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
            tissues=self.tissues[keep],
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


class Cohort:
    """The stored cohort, loaded. Its arrays are checked against its description's digests."""

    def __init__(self, out: Layout) -> None:
        self.description = description = CohortDescription.read(out.cohort)
        self.drugs, self.classes = description.drugs, description.classes
        arrays = read_npz(out.arrays)
        self.genes, self.lines = arrays["genes"], arrays["lines"]
        self.tissues, self.groups = arrays["tissues"], arrays["groups"]
        self.relations = Relations(arrays["families"], arrays["batches"])
        self.kinds = kinds_of(self.genes)
        self.expression = np.asarray(np.load(out.expression, mmap_mode="r"))
        self.reference = Reference.read(out.reference) if description.digests.reference else None
        if not self._is_as_described(arrays):
            raise InputError(
                f"The files in {out.cohort.parent} do not belong together: another run rewrote "
                "them while they were read, or they are damaged. Run again."
            )
        self.responses = dict(zip(self.drugs, arrays["responses"], strict=True))

    @property
    def record(self) -> dict[str, Any]:
        """The content of cohort.json, as it is stored."""
        return self.description.record

    @property
    def responses_by_label(self) -> dict[str, np.ndarray]:
        """Each drug's responses, by the name that tables print and not by its id."""
        return {drug.label: self.responses[drug_id] for drug_id, drug in self.drugs.items()}

    def keep_genes(self, columns: np.ndarray) -> None:
        """Keep only these columns of the expression, in the reference too."""
        self.genes, self.kinds = self.genes[columns], self.kinds[columns]
        self.expression = np.take(self.expression, columns, axis=1)
        self.reference = self.reference and self.reference.with_genes(columns)

    def _is_as_described(self, arrays: dict[str, np.ndarray]) -> bool:
        responses, expected = arrays["responses"], self.description.digests
        if len(responses) != len(self.drugs) or len(self.expression) != len(self.lines):
            return False
        names = {key: values.tolist() for key, values in arrays.items() if key != "responses"}
        drugs = self.drugs.values()
        found = drug_digests([drug.label for drug in drugs], responses, self.expression, names)
        return (
            found == [drug.digest for drug in drugs]
            and expected.tissues == tissue_digest(names)
            and expected.groups in (None, group_digest(names, responses, bool(self.classes)))
            and expected.reference == (self.reference.digest() if self.reference else None)
        )
