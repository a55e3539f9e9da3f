"""The target `transfer`: training on the genes that new samples have, and predicting them."""

import logging
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from drugscreen.cohort.account import direction
from drugscreen.cohort.screen import Lookups, join
from drugscreen.cohort.second_screen import reading
from drugscreen.cohort.stored import Cohort
from drugscreen.cohort.who import Who, relate
from drugscreen.learn.fitting import fit_method
from drugscreen.learn.folds import derive_seed
from drugscreen.learn.landscape import Landscape
from drugscreen.learn.methods import trained_methods
from drugscreen.learn.splitting import FoldedCohort
from drugscreen.learn.study import Study
from drugscreen.readers.options import Options
from drugscreen.readers.response import read_response
from drugscreen.readers.sources import (
    NEW_SOURCES,
    describe_inputs,
    doubts,
    local_paths,
    platform_source,
)
from drugscreen.settings import Settings
from drugscreen.store.files import read_json, read_npz, write_npz
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table
from drugscreen.transfer.distance import projection
from drugscreen.transfer.predict import Sheet, score
from drugscreen.transfer.samples import Request, Samples, read_samples

log = logging.getLogger(__name__)


def prepare(out: Layout, settings: Settings) -> None:
    """Read, match and harmonise the new samples, and find which of them training has seen."""
    settings |= {"platform": platform_source(settings)}
    paths, cohort = local_paths(out, settings, NEW_SOURCES), Cohort(out)
    inputs, training = describe_inputs(paths, settings), Landscape.of(cohort)
    own = {key.removeprefix("new_"): path for key, path in paths.items()}
    request = Request(Options(settings.encoding), settings.harmonize, paths=own)
    with reading("new_expression"):
        used, logged = cohort.genes.tolist(), cohort.record["log_expression"]
        samples = read_samples(paths["new_expression"], training, used, logged, request)

    known = read_json(out.identities)
    partner, alike = relate(samples.who, Who(**known["lines"]))
    borrowed = (
        relate(samples.who, Who(**known["reference"]))[1] if known["reference"] else alike[:0]
    )
    values = samples.values[:, samples.features.get_indexer(cohort.genes)]
    common = np.flatnonzero(~np.isnan(values).all(axis=0))
    notes = [
        f"{len(samples.names):,} new samples have {len(common):,} of the {len(used):,} training "
        "genes, and the models are trained on those alone.",
        f"{len(set(alike[:, 0])):,} of the samples are, or may be, training lines. Each is "
        "predicted by the fold that held it out.",
        *doubts(paths, settings),
        *samples.notes,
    ]
    places = projection([samples.harmonized.before, samples.harmonized.values], training)
    record = {
        **vars(Sheet.of(samples)),
        **dict(zip(("training", "before", "after"), places, strict=True)),
        **{"values": values[:, common], "genes": common, "inputs": inputs},
        **{"partner": partner, "alike": alike, "borrowed": borrowed},
        **(_outcomes(samples, request, settings.new_sensitive, notes) if "response" in own else {}),
    }
    write_table(out.transfer.genes, samples.matches)
    write_npz(out.transfer.samples, record | {"notes": notes})
    for note in notes:
        log.warning(note)


def _outcomes(
    samples: Samples, request: Request, sensitive: str | None, notes: list[str]
) -> dict[str, object]:
    path, options = request.paths["response"], request.options
    with reading("new_response"):
        response = read_response(path, options)
        lookups = Lookups.read(dict(request.paths), options.encoding)
        screen = join(samples.side.matrix, response, lookups, options, False, 1)
    line_of = dict(zip(samples.side.names(), screen.sides[0].lines, strict=True))
    table = pd.DataFrame(screen.responses.T, screen.profiled_as)
    measure = response.measure or (screen.drugs[0] if len(screen.drugs) == 1 else None)
    notes.append(f"`new_response` has {len(screen.drugs)} drugs for {len(screen.lines):,} of them.")
    notes += [
        n
        for n in screen.notes
        if n not in notes
        and not any(unused in n for unused in ("expression reaches", "two tissues"))
        and (n.startswith("Warning") or type(n) is not str)
    ]
    return {
        "new_drugs": screen.drugs,
        "observed": table.reindex([line_of[name] for name in samples.names]).to_numpy(),
        "measure": response.measure,
        "sensitive": direction(replace(response, measure=measure), path, sensitive)[0],
    }


def predict_fold(out: Layout, settings: Settings, fold: str) -> None:
    """Predict the samples that this fold held out; with fold 0, those that training never saw."""
    stored, cohort, number = read_npz(out.transfer.samples), FoldedCohort(out), int(fold)
    sheet = Sheet(*(stored[field.name] for field in fields(Sheet)))
    cohort.keep_genes(stored["genes"])
    # A sample that only the reference has is held out of it, in a fold of its own choosing.
    spare = np.array(
        [1 + derive_seed(name) % settings.n_folds for name in sheet.cell_line.tolist()]
    )
    tables = []
    for folder in Study(out, settings).folders():
        drug, of_line = cohort.drugs[folder]["drug"], cohort.folds(folder, settings)
        folds = np.zeros(len(spare), int)
        folds[stored["borrowed"][:, 0]] = spare[stored["borrowed"][:, 0]]
        folds[stored["alike"][:, 0]] = of_line[stored["alike"][:, 1]]
        folds = np.where(stored["partner"] >= 0, of_line[stored["partner"]], folds)
        if not (rows := np.flatnonzero(folds == number)).size:
            continue
        also = (
            pairs[np.isin(pairs[:, 0], rows), 1].tolist()
            for pairs in (stored["alike"], stored["borrowed"])
        )
        training, _ = cohort.split(folder, number or None, settings, *also)
        for method in trained_methods(settings, bool(cohort.classes)):
            fit, course = fit_method(training, method, f"{drug}, transfer")
            given, about = (
                stored["values"][np.ix_(rows, fit.genes)],
                {"drug": drug, "method": method},
            )
            table = score(about, fit, given, sheet.only(rows))
            tables.append(table.assign(fold=number or None, converged=course["converged"]))
    write_table(
        out.transfer.part(fold), pd.concat(tables) if tables else pd.DataFrame(columns=["drug"])
    )
