"""The page of ranked drugs, with a view of each sample."""

from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.annotation import gene_table
from drugscreen.cohort.stored import Cohort
from drugscreen.core.notes import Code, stored_notes
from drugscreen.datasets.locations import Inputs, file_name, study_label
from drugscreen.report.brief import RULE, why_none
from drugscreen.report.findings import drug_names_and_absences, gene_label
from drugscreen.report.html import read_scripts, render
from drugscreen.report.methods_text import credits_of, ranking_methods
from drugscreen.samples.advice import LEAST_PERCENTILE, LEAST_R, percentile_among, sign_of
from drugscreen.samples.context import FEWEST_DRUGS, GIVEN, STANDS_OUT
from drugscreen.settings import Settings
from drugscreen.settings.keys import CELL_LINE
from drugscreen.store.files import read_json, write_text
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

_FIRST = 10  # drugs that the page lists without its script
_OF_A_DRUG = [
    "drug", "target", "pathway", "r", "r_lower", "r_upper", "verdict", "reliable", "median",
]  # fmt: skip
_OF_A_PREDICTION = [
    "drug", "rank", "score", "percentile", "percentile_lower", "percentile_upper", "predicted",
    "lower", "upper", "observed", "observed_percentile", "recommended", "advice",
    "tissue_predicted", "tissue_percentile",
]  # fmt: skip


def write_ranking_page(out: Layout, settings: Settings, inputs: Inputs) -> None:
    """Write ranking.html from the ranking's tables."""
    cohort, table = Cohort(out), read_table(out.ranking.table)
    about = table.drop_duplicates("drug")[["drug", "target", "pathway", "median"]]
    drugs = read_table(out.ranking.drugs).round(3).merge(about)
    similar = read_table(out.ranking.similar_lines)
    synonyms, absent = drug_names_and_absences(out, settings, cohort.description, list(drugs.drug))
    data = {
        "drugs": [
            row | {"synonyms": synonyms.get(row["drug"], [])} for row in _records(drugs[_OF_A_DRUG])
        ],
        "absent": absent,
        "are_cell_lines": settings.sample_kind == CELL_LINE,
        "least_percentile": LEAST_PERCENTILE,
        "samples": _samples(out, table, similar, pd.Index(drugs.drug)),
        "measured": _measured(cohort, list(drugs.drug), set(similar.similar_line)),
        "measure": cohort.description.measure.name or "response",
        "level": settings.interval_level,
    }
    notes = [*cohort.description.warnings, *stored_notes(read_json(out.ranking.notes))]
    # The page opens with the verdict.
    notes = [note for note in dict.fromkeys(notes) if note.code is not Code.VERDICT]
    page = render(
        "ranking.html.j2",
        read_scripts("ranking.js"),
        label=study_label(settings),
        name=file_name(settings.new_expression or ""),
        data=data,
        drugs=drugs,
        lines=len(cohort.lines),
        recommended={
            name: rows[:_FIRST] for name, rows in table[table.recommended].groupby("cell_line")
        },
        first_drugs={
            name: rows.drug[:_FIRST] for name, rows in table[table.reliable].groupby("cell_line")
        },
        rule=RULE,
        methods_text=ranking_methods(out, settings, cohort, table),
        notes=notes,
        of_sources=[note for note in notes if note.code is Code.DOWNLOAD],
        credits=credits_of(out, settings),
        inputs=inputs,
        least_r=LEAST_R,
        fewest_drugs=FEWEST_DRUGS,
        stands_out=STANDS_OUT,
    )
    write_text(out.ranking.page, page)


def _samples(
    out: Layout, table: pd.DataFrame, similar: pd.DataFrame, drugs: pd.Index
) -> list[dict[str, Any]]:
    """Return each sample's data for the script.

    Large tables go by column, with drugs as numbers.
    """
    genes, features = read_table(out.ranking.genes), gene_table(out)
    labels = dict(zip(features.gene, map(gene_label, features.gene, features.symbol), strict=True))
    genes = genes.assign(gene=genes.gene.map(labels), drug=drugs.get_indexer(genes.drug))
    pathways = read_table(out.ranking.pathways)
    by_sample = [dict(iter(frame.groupby("cell_line"))) for frame in (genes, pathways, similar)]
    samples = []
    numbered = table.assign(drug=drugs.get_indexer(table.drug))
    for name, sample_rows in numbered.groupby("cell_line", sort=False):
        moved, its_pathways, lines = (
            found.get(name, pd.DataFrame(columns=["cell_line"])).drop(columns="cell_line")
            for found in by_sample
        )
        sample = {
            "name": name,
            "screenedAs": sample_rows.screened_as.iloc[0],
            "outside": bool(sample_rows.outside_training.iloc[0]),
            "usesCohort": bool(sample_rows.uses_cohort.iloc[0]),
            "byQuantiles": "sample" in sample_rows.harmonized.iloc[0].split("+"),
            "tissue": sample_rows.tissue.iloc[0],
            "tissueIsGiven": sample_rows.tissue_from.iloc[0] == GIVEN,
            "whyNone": why_none(set(sample_rows.advice)),
            "predictions": _with_nulls(sample_rows[_OF_A_PREDICTION]).to_dict("list"),
            "genes": _with_nulls(moved).to_dict("list"),
            "pathways": _records(its_pathways),
            "similar": _records(lines),
        }
        samples.append(sample)
    return samples


def _measured(cohort: Cohort, drugs: list[str], lines: set[str]) -> list[dict[str, Any]]:
    """Return these lines' response to each drug, and its percentile."""
    by_drug = cohort.responses_by_label
    Y = np.array([by_drug[drug] for drug in drugs])
    sign = sign_of(cohort.description.measure)
    percentiles = np.array([percentile_among(sign * y, sign * y) for y in Y]).round()
    measured = []
    for line, responses, line_percentiles in zip(
        cohort.lines.tolist(), Y.T, percentiles.T, strict=True
    ):
        if line in lines:
            short = [float(f"{response:.3g}") for response in responses]
            columns = _with_nulls(pd.DataFrame({"response": short, "percentile": line_percentiles}))
            measured.append({"line": line, **columns.to_dict("list")})
    return measured


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return _with_nulls(table).to_dict("records")


def _with_nulls(table: pd.DataFrame) -> pd.DataFrame:
    """Replace NaN and infinity, which JSON lacks, by None."""
    table = table.replace([np.inf, -np.inf], np.nan)
    return table.astype(object).where(table.notna(), None)
