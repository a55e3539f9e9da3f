"""The data behind the report's views of a drug, a gene and a line."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.genes.features import FeatureKind
from drugscreen.cohort.lookup import gene_table
from drugscreen.cohort.stored import Cohort
from drugscreen.evaluate.associations import OF_INTEREST
from drugscreen.evaluate.batch_shifts import BATCH_ADJUSTED, without_batch_shifts
from drugscreen.evaluate.leads import SEPARATOR
from drugscreen.evaluate.neighbours import neighbours
from drugscreen.learn.methods import METHODS
from drugscreen.learn.verdict import SHOWN_TO_WORK
from drugscreen.report.contents import Contents
from drugscreen.report.packed_features import packed_features
from drugscreen.report.wording.one_drug import (
    lead_in_full,
    pathway_in_full,
    signature_in_full,
    verdict_in_full,
    what_it_rests_on,
)
from drugscreen.store.tables import read_table

LISTED_GENES = 50  # of each drug
_SIMILAR = 6
_SCORE_COLUMNS = [
    "method", "r", "mean_r", "median_spearman", "rmse", "r2", "r_beyond_tissue", "coverage",
]  # fmt: skip
_OF_FOLDS = ("mean_r", "median_spearman")
_NUMBER_COLUMNS = ["observed", "predicted", "lower", "upper", "batch_shift"]
_GENE_COLUMNS = ["gene", "symbol", "effect", "q", "found", "high_in"]
_NEIGHBOUR_COLUMNS = ["reference_drug", "r", "lines"]


def page_data(contents: Contents, known: dict[str, tuple[str, str]]) -> dict[str, Any]:
    """Return what the report's script reads. `known` has each drug's target and pathway."""
    out, cohort = contents.out, Cohort(contents.out)
    predictions = read_table(out.predictions)
    predictions = without_batch_shifts(predictions[predictions.method == contents.method])
    position = {line: i for i, line in enumerate(cohort.lines.tolist())}
    tests = contents.associations
    among_the_first = tests.groupby("drug").cumcount() < LISTED_GENES
    tests = tests[(tests.found & among_the_first) | (tests.tested_first == OF_INTEREST)]
    tables = _tables_by_drug(contents, cohort, tests)
    scores, found = contents.leading.set_index("drug"), contents.found.drug.value_counts()

    drugs, evidence = [], _evidence(contents)
    for drug, part in predictions.groupby("drug", sort=False):
        digits = 2 - int(np.floor(np.log10(part.observed.std() or 1))) if len(part) > 1 else 4
        lines = part.cell_line.map(position).to_numpy()
        entry = {
            "name": drug,
            "target": known.get(drug, ("", "")),
            "verdict": verdict_in_full(scores.loc[drug]),
            "evidence": evidence[drug],
            "predicts": scores.verdict[drug] in SHOWN_TO_WORK,
            "chance": _by_chance(cohort.relations.of(lines).n_independent, len(cohort.drugs) - 1),
            "found": int(found.get(drug, 0)),
            "lines": lines.tolist(),
        }
        for column in _NUMBER_COLUMNS:
            entry[column] = (
                part[column].round(digits).tolist() if part[column].notna().all() else None
            )
        if drug in cohort.description.bounds:
            entry["marks"] = part[["lower_bound", "upper_bound"]].to_numpy().tolist()
        drugs.append(entry | {name: rows.get(drug, []) for name, rows in tables.items()})

    genes = gene_table(out)
    leads = contents.leads
    listed = genes.gene.isin(
        [*tests.gene, *leads.gene, *leads.alternatives.str.split(SEPARATOR).explode()]
    )
    described = genes[listed & (genes.description != "")]
    measure = cohort.description.measure
    return {
        "method": METHODS[contents.method].label,
        "measure": measure.label + (BATCH_ADJUSTED if cohort.relations.has_batches else ""),
        "sensitive": measure.sensitive,
        "lines": cohort.lines.tolist(),
        "tissues": cohort.tissues.tolist(),
        "features": packed_features(cohort, genes.symbol.to_numpy(str), listed.to_numpy()),
        "descriptions": list(zip(described.gene, described.description, strict=True)),
        "leads": leads[["drug", "gene"]].to_numpy().tolist(),
        "mutation_suffix": FeatureKind.MUTATION.suffix,
        "by_fold": contents.is_scored_by_fold,
        "listed": LISTED_GENES,
        "drugs": drugs,
    }


def _evidence(contents: Contents) -> dict[str, list[str]]:
    """Return each drug's paragraphs: what its r rests on, its lead, and what the reference says."""
    paragraphs = {
        score.drug: [what_it_rests_on(score, contents.cohort.bounds.get(score.drug))]
        for _, score in contents.leading.iterrows()
    }
    tables: list[tuple[pd.DataFrame, Callable[[Any], str]]] = [(contents.leads, lead_in_full)]
    if contents.settings.reference:
        tables.append((contents.signatures, signature_in_full))
        tables.append((contents.resembles[contents.resembles["rank"] == 1], pathway_in_full))
    for table, in_words in tables:
        for row in table.itertuples():
            paragraphs[row.drug].append(in_words(row))
    return {drug: list(filter(None, said)) for drug, said in paragraphs.items()}


def _by_chance(lines: int, others: int) -> float:
    """Return the |r| that the best of this many unrelated drugs passes once in twenty times."""
    z = NormalDist().inv_cdf(1 - 0.025 / max(others, 1))
    return round(float(np.tanh(z / np.sqrt(max(lines - 3, 1)))), 2)


def _tables_by_drug(
    contents: Contents, cohort: Cohort, tests: pd.DataFrame
) -> dict[str, dict[str, list[Any]]]:
    """Return the rows of each small table in a drug's view."""
    responses = cohort.relations.independent(np.transpose(list(cohort.responses.values())))
    names = [drug.label for drug in cohort.drugs.values()]
    similar = neighbours(responses, names, responses, names).query("drug != reference_drug")
    borrowed = read_table(contents.out.neighbours) if contents.settings.reference else similar[:0]
    borrowed = borrowed.reindex(columns=["drug", *_NEIGHBOUR_COLUMNS, "pathway"])
    scores = contents.summary.assign(method=[METHODS[m].label for m in contents.summary.method])
    score_columns = [c for c in _SCORE_COLUMNS if contents.is_scored_by_fold or c not in _OF_FOLDS]
    genes = _by_drug(tests, _GENE_COLUMNS)
    return {
        "scores": _by_drug(scores, score_columns),
        "genes": {
            drug: [dict(zip(_GENE_COLUMNS, row, strict=True)) for row in rows]
            for drug, rows in genes.items()
        },
        "similar": _by_drug(similar.groupby("drug").head(_SIMILAR), _NEIGHBOUR_COLUMNS),
        "reference": _by_drug(borrowed.groupby("drug").head(_SIMILAR), list(borrowed)[1:]),
    }


def _by_drug(table: pd.DataFrame, columns: list[str]) -> dict[str, list[Any]]:
    rows = table[columns].round(4).astype(object)
    rows = rows.where(rows.notna(), None)
    return {drug: part.to_numpy().tolist() for drug, part in rows.groupby(table.drug)}
