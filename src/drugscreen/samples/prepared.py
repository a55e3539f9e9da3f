"""The workflow's new samples: relating them to the screened lines, and storing them."""

import logging
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from drugscreen.cohort.annotation import second_gene_names
from drugscreen.cohort.lines import KnownLines, cross_match
from drugscreen.cohort.relations import declared_relations, joining, line_labels
from drugscreen.cohort.screen import Lookups, Screen, join, measure_of
from drugscreen.cohort.second_screen import reading
from drugscreen.cohort.stored import ALTERATIONS, Cohort
from drugscreen.cohort.twins import find_twins
from drugscreen.core.headings import RELATIONS
from drugscreen.core.matrix import LEFT_ASIDE, MOST_LEFT_ASIDE, roles_in_words
from drugscreen.core.measure import Measure
from drugscreen.core.notes import DROPPING, Code, Dropped, Note, info, notes_record, stored_notes
from drugscreen.core.relations import Relations
from drugscreen.datasets.locations import (
    NEW_SOURCES,
    describe_inputs,
    doubts,
    local_paths,
    with_annotation_sources,
)
from drugscreen.doses.response import read_response
from drugscreen.models.folds import SampleMatches
from drugscreen.samples.reading import NewSamples, Request, SampleSheet, read_samples
from drugscreen.samples.scales import TrainingExpression, projection
from drugscreen.settings import Options, Settings
from drugscreen.store.files import read_json, read_npz, write_npz
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

log = logging.getLogger(__name__)

_PLACES = ("training", "before", "after")

_OF_THE_OUTCOMES = (Code.POOLED, Code.UNITS, Code.UNLOGGED_RESPONSE, *DROPPING)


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
    places: list[np.ndarray]  # see `scales.projection`
    outcomes: Outcomes | None
    inputs: dict[str, dict[str, str]]
    notes: list[Note]
    # `genes`, and any that harmonising made missing. It depends on the file's genes alone.
    measured: np.ndarray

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
            sheet=SampleSheet(**{f.name: record[f.name] for f in fields(SampleSheet)}),
            genes=record["genes"],
            values=record["values"],
            partner=record["partner"],
            alike=record["alike"],
            in_reference=record["borrowed"],
            places=[record[key] for key in _PLACES],
            outcomes=outcomes,
            inputs=record["inputs"],
            notes=stored_notes(record),
            measured=record["measured"],
        )


def prepare(out: Layout, settings: Settings) -> None:
    """Read, match and harmonise the new samples, and find which of them training has seen."""
    settings = with_annotation_sources(settings)
    paths, cohort = local_paths(out, settings, NEW_SOURCES), Cohort(out)
    inputs, training = describe_inputs(paths, settings), TrainingExpression.of(cohort)
    training = replace(training, second_names=second_gene_names(out))
    files = {key.removeprefix("new_"): path for key, path in paths.items()}
    options = Options(settings.encoding, sample_columns=settings.sample_columns)
    request = Request(options, settings.harmonize, paths=files)
    with reading("new_expression"):
        samples = read_samples(
            paths["new_expression"],
            training,
            used=cohort.genes.tolist(),
            trained_in=cohort.description.expression_form,
            request=request,
            alterations=TrainingExpression.of(cohort, ALTERATIONS),
        )

    known = read_json(out.identities)
    partner, alike = cross_match(samples.known_lines, KnownLines(**known["lines"]))
    in_reference = alike[:0]
    if known["reference"]:
        _, in_reference = cross_match(samples.known_lines, KnownLines(**known["reference"]))
    values = samples.values[:, samples.features.get_indexer(cohort.genes)]
    common = np.flatnonzero(~np.isnan(values).all(axis=0))
    as_given = training.genes[~np.isnan(samples.harmonized.before).all(axis=0)]
    count = len(samples.names)
    subject = "The new sample has" if count == 1 else f"{count:,} new samples have"
    notes = [
        info(
            Code.NEW_SAMPLES,
            f"{subject} {len(common):,} of the {len(cohort.genes):,} training genes, and the "
            "models are trained on those alone.",
        ),
        info(
            Code.NEW_SAMPLES,
            f"{len(set(alike[:, 0])):,} of the samples are, or may be, training lines. Each is "
            "predicted by the fold that held it out.",
        ),
        *doubts(paths, settings),
        *samples.notes,
    ]
    outcomes = None
    if "response" in files:
        outcomes = _outcomes(samples, request, settings.new_sensitive, notes)
    prepared = PreparedSamples(
        sheet=SampleSheet.of(samples),
        genes=common,
        values=values[:, common],
        partner=partner,
        alike=alike,
        in_reference=in_reference,
        places=projection([samples.harmonized.before, samples.harmonized.values], training),
        outcomes=outcomes,
        inputs=inputs,
        notes=notes,
        measured=np.union1d(common, np.flatnonzero(np.isin(cohort.genes, as_given))),
    )
    write_table(out.transfer.genes, samples.matches)
    prepared.write(out.transfer.samples)
    for note in notes:
        log.warning(note)


def _outcomes(
    samples: NewSamples, request: Request, sensitive: str | None, notes: list[Note]
) -> Outcomes:
    path, options = request.paths["response"], request.options
    with reading("new_response"):
        response = read_response(path, options)
        lookups = Lookups.read(dict(request.paths), options.encoding)
        screen = join(
            samples.axis.matrix, response, lookups, options, log_expression=False, min_lines=1
        )
    text = f"`new_response` has {len(screen.drugs)} drugs for {len(screen.lines):,} of them."
    notes.append(info(Code.NEW_SAMPLES, text))
    for words in roles_in_words({"new_response": response.roles}, LEFT_ASIDE, MOST_LEFT_ASIDE):
        notes.append(Dropped(f"Left aside in {words}"))
    for note in screen.notes:
        matters = note.is_warning or note.code in _OF_THE_OUTCOMES
        is_of_tissues = note.code is Code.TISSUE_CONFLICT  # which the scores do not use
        if matters and not is_of_tissues and note not in notes:
            notes.append(note)

    # A single column is often headed by its measure, which then tells the direction.
    only_heading = screen.drugs[0] if len(screen.drugs) == 1 else None
    named = replace(response, measure=response.measure or only_heading)
    measure = replace(measure_of(named, path, sensitive), name=response.measure)
    line_of = dict(zip(samples.axis.names(), screen.axes[0].lines, strict=True))
    table = pd.DataFrame(screen.responses.T, screen.profiled_as)
    observed = table.reindex([line_of[name] for name in samples.names]).to_numpy()
    rows = table.index.get_indexer([line_of[name] for name in samples.names])
    found = _relations(screen, lookups, notes)
    # A line's further aliquots are of its family. A sample with no response has no relations.
    families = np.where(found.families != "", found.families, screen.lines)
    relations = Relations(
        *(np.where(rows >= 0, one[rows], "") for one in (families, found.batches))
    )
    return Outcomes(screen.drugs, observed, measure, relations)


def _relations(screen: Screen, lookups: Lookups, notes: list[Note]) -> Relations:
    """Return the new samples' families and batches, by their usual columns and any clones."""
    labels = {key: line_labels(key, screen, lookups, None, Options()) for key in RELATIONS}
    declared = declared_relations(labels, screen.lines)
    twins = find_twins(screen.expression, np.array(screen.tissues), declared)
    # A large panel's few twins are lines of one subtype, which a score should tell from the rest.
    relations = joining(declared, twins.pairs if twins.are_many else [], screen.lines)
    if relations.has_families:
        text = f"Related samples count once in the scores, which leaves {relations.n_units:,}."
        notes.append(info(Code.GROUPS, text))
    if relations.has_batches:
        text = f"The new samples are scored within their {len(relations.in_batch)} batches."
        notes.append(info(Code.BATCHES, text))
    return relations
