"""Each sample's drugs, from the most promising down."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drugscreen.cohort.drugs.targets import targets
from drugscreen.cohort.genes.features import FeatureKind
from drugscreen.core.errors import some
from drugscreen.core.notes import Code, Note, notes_record, warning
from drugscreen.learn.attribution import contributions
from drugscreen.learn.models import Model
from drugscreen.learn.numerics.predictors import largest
from drugscreen.ranking.context import pathway_table, similar_lines
from drugscreen.ranking.fitting import SharedCohort
from drugscreen.ranking.standing import Screened, sign_of
from drugscreen.settings import Settings
from drugscreen.store.files import read_npz, write_json
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table, write_table
from drugscreen.transfer.prepared import PreparedSamples

log = logging.getLogger(__name__)

_LISTED_GENES = 8  # for each sample and drug
_DIGITS = 4  # of a response; more would only be noise
_COLUMNS = [
    "cell_line", "drug", "rank", "score", "percentile", "percentile_lower", "percentile_upper",
    "target", "pathway", "r", "verdict", "reliable", "predicted", "lower", "upper",
    "screened_as", "observed", "observed_percentile", "outside_training", "harmonized",
    "uses_cohort", "converged",
]  # fmt: skip


@dataclass(frozen=True)
class _Predictions:
    """Predictions and their intervals, as drugs × samples."""

    predicted: np.ndarray
    half_widths: np.ndarray
    genes: pd.DataFrame  # that moved each most
    converged: np.ndarray  # for each drug, whether all the models that were used did


def rank_drugs(out: Layout, settings: Settings) -> None:
    """Predict every drug for each sample, and write the ranking and its supporting tables."""
    shared, samples = SharedCohort(out, settings), PreparedSamples.read(out.transfer.samples)
    cohort, names = shared.cohort, samples.sheet.cell_line
    drugs, screens = read_table(out.ranking.drugs), screened_drugs(shared)
    known = targets(out, settings, list(drugs.drug))
    drugs[["target", "pathway"]] = [known.get(drug, ("", "")) for drug in drugs.drug]
    values = samples.values_of(shared.columns)
    found = _predict(shared, screens, samples, values)
    drugs["converged"] &= found.converged

    by_drug = zip(drugs.drug, screens, found.predicted, found.half_widths, strict=True)
    table = pd.concat(_rows(*one, samples, cohort.lines) for one in by_drug)
    table = table.reset_index(names="sample").merge(drugs).dropna(subset="predicted")
    table = table.sort_values(["sample", "reliable", "score"], ascending=[True, False, False])
    table["rank"] = 1 + table.groupby("sample").cumcount()

    reliable = drugs.reliable.to_numpy()
    scores = np.array(
        [screened.score(row) for screened, row in zip(screens, found.predicted, strict=True)]
    )
    of_lines = np.array([screened.score(screened.predicted) for screened in screens])
    pathways = pathway_table(
        names, scores[reliable], of_lines[reliable], [*drugs.pathway[reliable]]
    )
    lines = pd.DataFrame({"similar_line": cohort.lines, "tissue": cohort.tissues})
    expressed = cohort.kinds == FeatureKind.EXPRESSION
    similar = similar_lines(names, values[:, expressed], lines, cohort.expression[:, expressed])

    notes = _cautions(drugs, sorted(set(names.tolist()) - set(table.cell_line)))
    write_table(out.ranking.table, table.round({"score": 3, "r": 3})[_COLUMNS])
    write_table(out.ranking.genes, found.genes)
    write_table(out.ranking.pathways, pathways)
    write_table(out.ranking.similar_lines, similar)
    write_json(out.ranking.notes, notes_record(notes + samples.notes))
    for note in notes:
        log.warning(note)


def screened_drugs(shared: SharedCohort) -> list[Screened]:
    """Return each drug's measured and held-out predicted responses in the screened lines."""
    held_out, cohort = read_npz(shared.out.ranking.held_out), shared.cohort
    sign = sign_of(cohort.description.measure)
    by_drug = zip(shared.folders, held_out["predicted"], held_out["half_widths"], strict=True)
    return [
        Screened(cohort.responses[folder], predicted, widths, sign)
        for folder, predicted, widths in by_drug
    ]


def _predict(
    shared: SharedCohort, screens: list[Screened], samples: PreparedSamples, values: np.ndarray
) -> _Predictions:
    predicted, half_widths = np.full((2, len(screens), len(values)), np.nan)
    features, moved, converged = pd.Index(shared.cohort.genes), [], np.ones(len(screens), bool)
    has_values = ~np.isnan(values).all(axis=1)  # or else the training mean would pose as theirs
    for hold_out, rows in shared.hold_outs(samples, np.flatnonzero(has_values)):
        tissues, genes_given = samples.sheet.tissue[rows], None
        by_drug = zip(shared.models_for(hold_out), screens, strict=True)
        for j, (stored, screened) in enumerate(by_drug):
            model = stored.model()
            converged[j] &= stored.converged
            if model.genes is not genes_given:  # the drugs of an ensemble share theirs
                genes_given = model.genes
                given = values[np.ix_(rows, features.get_indexer(model.genes))]
            predicted[j, rows] = responses = model.predict(given, tissues)
            half_widths[j, rows] = model.half_widths(responses, tissues)
            genes = _genes_that_moved(model, given, screened, samples.sheet.cell_line[rows])
            moved.append(genes.assign(drug=stored.drug))
    genes = pd.concat(moved)[["cell_line", "drug", "gene", "level", "shift"]]
    return _Predictions(predicted, half_widths, genes, converged)


def _genes_that_moved(
    model: Model, given: np.ndarray, screened: Screened, names: np.ndarray
) -> pd.DataFrame:
    """Return each sample's most influential genes: their `level`, and the score's `shift`.

    Both are in standard deviations.
    """
    shifts = screened.sign * contributions(model, given) / screened.spread
    top = np.array([_largest_first(sizes) for sizes in np.abs(shifts)])
    levels = (np.take_along_axis(given, top, axis=1) - model.center[top]) / model.scale[top]
    table = pd.DataFrame(
        {
            "cell_line": np.repeat(names, top.shape[1]),
            "gene": model.genes[top].ravel(),
            "level": levels.ravel().round(2),
            "shift": np.take_along_axis(shifts, top, axis=1).ravel().round(3),
        }
    )
    return table[table["shift"] != 0]


def _largest_first(sizes: np.ndarray) -> np.ndarray:
    top = largest(sizes, _LISTED_GENES)
    return top[np.argsort(-sizes[top], kind="stable")]


def _rows(
    drug: str,
    screened: Screened,
    predicted: np.ndarray,
    half_widths: np.ndarray,
    samples: PreparedSamples,
    lines: np.ndarray,
) -> pd.DataFrame:
    """Return one drug's rows of the ranking, with a row for each sample."""
    sheet, is_screened = samples.sheet, samples.partner >= 0
    observed = np.where(is_screened, screened.observed[samples.partner], np.nan)
    expected, lowest, highest = screened.expected_percentile(predicted, half_widths)
    responses = {
        "predicted": predicted,
        "lower": predicted - half_widths,
        "upper": predicted + half_widths,
        "observed": observed,
    }
    percentiles = {
        "percentile": expected,
        "percentile_lower": lowest,
        "percentile_upper": highest,
        "observed_percentile": screened.percentile(observed),
    }
    decimals = _DIGITS - 1 - int(np.floor(np.log10(screened.spread)))
    return pd.DataFrame(
        {
            "cell_line": sheet.cell_line,
            "drug": drug,
            "score": screened.score(predicted),
            **{name: values.round(decimals) for name, values in responses.items()},
            **{name: values.round(1) for name, values in percentiles.items()},
            "screened_as": np.where(is_screened, lines[samples.partner], ""),
            "outside_training": sheet.outside_training,
            "harmonized": sheet.harmonized,
            "uses_cohort": sheet.uses_cohort,
        }
    )


def _cautions(drugs: pd.DataFrame, unranked: list[str]) -> list[Note]:
    notes = []
    if not drugs.reliable.any():
        text = (
            "no drug was shown to be predictable from these genes, so the order means nothing. "
            "Rank with a larger screen, such as response=gdsc2, or with more genes."
        )
        notes.append(warning(Code.VERDICT, text))
    if failed := drugs.drug[~drugs.converged].tolist():
        text = f"some fits of {some(failed)} did not converge; the column `converged` marks them."
        notes.append(warning(Code.UNCONVERGED, text))
    if unranked:
        text = f"{some(unranked)} have no value for any shared gene, and are not ranked."
        notes.append(warning(Code.MISSING_EXPRESSION, text))
    return notes
