"""The first step of `transfer`: reading the new samples, and relating them to training."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from drugscreen.cohort.direction import measure_of
from drugscreen.cohort.genes.features import ALTERATIONS
from drugscreen.cohort.lines.known import KnownLines, cross_match
from drugscreen.cohort.lookup import second_gene_names
from drugscreen.cohort.screen import Lookups, join
from drugscreen.cohort.second_screen import reading
from drugscreen.cohort.stored import Cohort
from drugscreen.core.notes import DROPPING, Code, Dropped, Note, info
from drugscreen.core.roles import LEFT_ASIDE, MOST_LEFT_ASIDE, roles_in_words
from drugscreen.doses.response import read_response
from drugscreen.learn.training_expression import TrainingExpression
from drugscreen.settings import Options, Settings
from drugscreen.sources.locations import (
    NEW_SOURCES,
    describe_inputs,
    doubts,
    local_paths,
    platform_source,
)
from drugscreen.store.files import read_json
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table
from drugscreen.transfer.distance import projection
from drugscreen.transfer.prepared import Outcomes, PreparedSamples
from drugscreen.transfer.sample_sheet import SampleSheet
from drugscreen.transfer.samples import NewSamples, Request, read_samples

log = logging.getLogger(__name__)

# Harmonising has dealt with the first, and scoring does not use tissues.
_IRRELEVANT = (Code.UNLOGGED, Code.TISSUE_CONFLICT)


def prepare(out: Layout, settings: Settings) -> None:
    """Read, match and harmonise the new samples, and find which of them training has seen."""
    settings |= {"platform": platform_source(settings)}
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
            log=cohort.description.log_expression,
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
        matters = note.is_warning or note.code in (Code.POOLED, Code.UNITS, *DROPPING)
        if matters and note.code not in _IRRELEVANT and note not in notes:
            notes.append(note)

    # A single column is often headed by its measure, which then tells the direction.
    only_heading = screen.drugs[0] if len(screen.drugs) == 1 else None
    named = replace(response, measure=response.measure or only_heading)
    measure = replace(measure_of(named, path, sensitive), name=response.measure)
    line_of = dict(zip(samples.axis.names(), screen.axes[0].lines, strict=True))
    table = pd.DataFrame(screen.responses.T, screen.profiled_as)
    observed = table.reindex([line_of[name] for name in samples.names]).to_numpy()
    return Outcomes(screen.drugs, observed, measure)
