"""The first step of `transfer`: reading the new samples, and relating them to training."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from drugscreen.cohort.direction import measure_of
from drugscreen.cohort.genes.features import ALTERATIONS
from drugscreen.cohort.lines.known import KnownLines, cross_match
from drugscreen.cohort.lookup import second_gene_names
from drugscreen.cohort.relations.finding import declared_relations, joining
from drugscreen.cohort.relations.labels import line_labels
from drugscreen.cohort.relations.twins import find_twins
from drugscreen.cohort.screen import Lookups, Screen, join
from drugscreen.cohort.second_screen import reading
from drugscreen.cohort.stored import Cohort
from drugscreen.core.headings import RELATIONS
from drugscreen.core.notes import DROPPING, Code, Dropped, Note, info
from drugscreen.core.relations import Relations
from drugscreen.core.roles import LEFT_ASIDE, MOST_LEFT_ASIDE, roles_in_words
from drugscreen.doses.response import read_response
from drugscreen.learn.training_expression import TrainingExpression
from drugscreen.settings import Options, Settings
from drugscreen.sources.locations import (
    NEW_SOURCES,
    describe_inputs,
    doubts,
    local_paths,
    with_annotation_sources,
)
from drugscreen.store.files import read_json
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table
from drugscreen.transfer.distance import projection
from drugscreen.transfer.prepared import Outcomes, PreparedSamples
from drugscreen.transfer.sample_sheet import SampleSheet
from drugscreen.transfer.samples import NewSamples, Request, read_samples

log = logging.getLogger(__name__)

_OF_THE_OUTCOMES = (Code.POOLED, Code.UNITS, Code.UNLOGGED_RESPONSE, *DROPPING)


def prepare(out: Layout, settings: Settings) -> None:
    """Read, match and harmonise the new samples, and find which of them training has seen."""
    settings = with_annotation_sources(settings)
    paths, cohort = local_paths(out, settings, NEW_SOURCES), Cohort(out)
    inputs, training = describe_inputs(paths, settings), TrainingExpression.of(cohort)
    training = replace(training, second_names=second_gene_names(out))
    files = {key.removeprefix("new_"): path for key, path in paths.items()}
    request = Request(Options(settings.encoding), settings.harmonize, paths=files)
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
