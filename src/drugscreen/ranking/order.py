"""Each sample's drugs, from the most promising down."""

import logging

import numpy as np
import pandas as pd

from drugscreen.cohort.drugs.targets import targets
from drugscreen.cohort.genes.features import FeatureKind
from drugscreen.core.errors import some
from drugscreen.core.notes import Code, Note, notes_record, warning
from drugscreen.ranking.advice import Advice, advise, least_effects
from drugscreen.ranking.by_tissue import sample_tissues
from drugscreen.ranking.context import pathway_table, similar_lines
from drugscreen.ranking.fitting import SharedCohort
from drugscreen.ranking.predictions import Predictions, predict_samples
from drugscreen.ranking.standing import Screened, sign_of
from drugscreen.settings import Settings
from drugscreen.settings.keys import CELL_LINE
from drugscreen.store.files import read_npz, write_json
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table, write_table
from drugscreen.transfer.prepared import PreparedSamples

log = logging.getLogger(__name__)

_DIGITS = 4  # of a response; more would only be noise
_COLUMNS = [
    "cell_line", "drug", "rank", "score", "percentile", "percentile_lower", "percentile_upper",
    "target", "pathway", "r", "verdict", "reliable", "predicted", "lower", "upper",
    "screened_as", "observed", "observed_percentile", "outside_training", "harmonized",
    "uses_cohort", "converged", "recommended", "advice", "effect", "least_effect", "median",
    "tissue", "tissue_from", "tissue_predicted", "tissue_percentile",
]  # fmt: skip
# These were measured on the screened lines, and hold only for samples like them.
_LIMITS = ["lower", "upper", "percentile_lower", "percentile_upper"]
_PERCENTILES = ["percentile", "tissue_percentile", "observed_percentile"]


def rank_drugs(out: Layout, settings: Settings) -> None:
    """Predict every drug for each sample, and write the ranking and its supporting tables."""
    shared, samples = SharedCohort(out, settings), PreparedSamples.read(out.transfer.samples)
    cohort, names = shared.cohort, samples.sheet.cell_line
    drugs, screens = read_table(out.ranking.drugs), _screened_drugs(shared)
    known = targets(out, settings, list(drugs.drug))
    drugs[["target", "pathway"]] = [known.get(drug, ("", "")) for drug in drugs.drug]
    similar = _similar_lines(shared, samples)
    tissues = sample_tissues(names, samples.sheet.tissue, cohort.tissues, similar)
    found = predict_samples(shared, screens, samples, tissues.tissue.to_numpy(str))
    drugs["converged"] &= found.converged

    least = least_effects(cohort.responses, cohort.description.measure)
    table = pd.concat(
        _rows(screens[j], found, j, samples.partner, least[folder]).assign(drug=drug)
        for j, (folder, drug) in enumerate(zip(shared.folders, drugs.drug, strict=True))
    )
    table = table.join(_about_samples(samples, cohort.lines).join(tissues))
    table = table.reset_index(names="sample").merge(drugs).dropna(subset="predicted")
    are_cell_lines = settings.sample_kind == CELL_LINE
    table = _in_order(table, are_cell_lines)
    table.loc[table.outside_training, _LIMITS] = np.nan

    reliable = drugs.reliable.to_numpy()
    scores = np.array(
        [screened.score(row) for screened, row in zip(screens, found.predicted, strict=True)]
    )
    of_lines = np.array([screened.score(screened.predicted) for screened in screens])
    pathways = pathway_table(
        names, scores[reliable], of_lines[reliable], [*drugs.pathway[reliable]]
    )

    if not are_cell_lines:
        table[_LIMITS + _PERCENTILES] = np.nan
        pathways = pathways.assign(percentile=np.nan, stands_out=False)

    notes = _cautions(drugs, sorted(set(names.tolist()) - set(table.cell_line)))
    write_table(out.ranking.table, table.round({"score": 3, "r": 3})[_COLUMNS])
    write_table(out.ranking.genes, found.genes)
    write_table(out.ranking.pathways, pathways)
    write_table(out.ranking.similar_lines, similar)
    write_json(out.ranking.notes, notes_record(notes + samples.notes))
    for note in notes:
        log.warning(note)


def _screened_drugs(shared: SharedCohort) -> list[Screened]:
    """Return each drug's measured and held-out predicted responses in the screened lines."""
    held_out, cohort = read_npz(shared.out.ranking.held_out), shared.cohort
    sign = sign_of(cohort.description.measure)
    by_drug = zip(shared.folders, held_out["predicted"], held_out["half_widths"], strict=True)
    return [
        Screened(cohort.responses[folder], predicted, widths, sign)
        for folder, predicted, widths in by_drug
    ]


def _similar_lines(shared: SharedCohort, samples: PreparedSamples) -> pd.DataFrame:
    cohort = shared.cohort
    lines = pd.DataFrame({"similar_line": cohort.lines, "tissue": cohort.tissues})
    expressed = cohort.kinds == FeatureKind.EXPRESSION
    values = samples.values_of(shared.columns)[:, expressed]
    return similar_lines(samples.sheet.cell_line, values, lines, cohort.expression[:, expressed])


def _about_samples(samples: PreparedSamples, lines: np.ndarray) -> pd.DataFrame:
    sheet = samples.sheet
    columns = {
        "cell_line": sheet.cell_line,
        "screened_as": np.where(samples.partner >= 0, lines[samples.partner], ""),
        "outside_training": sheet.outside_training,
        "harmonized": sheet.harmonized,
        "uses_cohort": sheet.uses_cohort,
    }
    return pd.DataFrame(columns)


def _rows(
    screened: Screened, found: Predictions, drug: int, partner: np.ndarray, least_effect: float
) -> pd.DataFrame:
    """Return one drug's figures, with a row for each sample. `partner` is its line, or −1."""
    predicted, widened = found.predicted[drug], found.widened[drug]
    observed = np.where(partner >= 0, screened.observed[partner], np.nan)
    expected, lowest, highest = screened.expected_percentile(
        predicted, found.half_widths[drug], widened
    )
    responses = {
        "predicted": predicted,
        "lower": predicted - widened,
        "upper": predicted + widened,
        "observed": observed,
        "effect": screened.effect(predicted),
        "least_effect": least_effect,
        "median": np.nanmedian(screened.observed),
        "tissue_predicted": found.tissue_predicted[drug],
    }
    percentiles = {
        "percentile": expected,
        "percentile_lower": lowest,
        "percentile_upper": highest,
        "observed_percentile": screened.percentile(observed),
        "tissue_percentile": found.tissue_percentile[drug],
    }
    decimals = _DIGITS - 1 - int(np.floor(np.log10(screened.spread)))
    return pd.DataFrame(
        {
            "score": screened.score(predicted),
            **{name: np.round(values, decimals) for name, values in responses.items()},
            **{name: values.round(1) for name, values in percentiles.items()},
        }
    )


def _in_order(table: pd.DataFrame, are_cell_lines: bool) -> pd.DataFrame:
    """Sort each sample's drugs, with the unreliable ones last, and add their rank and advice."""
    keys = ["sample", "reliable", "percentile", "score"]
    table = table.sort_values(keys, ascending=[True, False, False, False])
    table["rank"] = 1 + table.groupby("sample").cumcount()
    table["advice"] = advise(table, are_cell_lines)
    table["recommended"] = table.advice == Advice.TEST
    return table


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
