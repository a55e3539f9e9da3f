"""The data and the words behind the report's views of a drug, a gene and a line."""

import base64
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.annotation import gene_table
from drugscreen.cohort.lines import KnownLines
from drugscreen.cohort.stored import Cohort, FeatureKind
from drugscreen.evaluate.associations import OF_INTEREST, stored_tests
from drugscreen.evaluate.batches import BATCH_ADJUSTED, without_batch_shifts
from drugscreen.evaluate.leads import SEPARATOR
from drugscreen.evaluate.neighbours import neighbours
from drugscreen.models.registry import label_of
from drugscreen.models.stored import SHOWN_TO_WORK
from drugscreen.report.contents import Contents
from drugscreen.report.findings import (
    lead_in_full,
    lines_left_out,
    pathway_in_full,
    signature_in_full,
    verdict_in_full,
    what_it_rests_on,
)
from drugscreen.report.html import packed_array, packed_codes, packed_words
from drugscreen.report.pictures import MUTATION, VOLCANO, volcano_points
from drugscreen.store.files import read_json
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

LISTED_GENES = 50  # of each drug, whose values go into the page before any others
_SIMILAR = 6
_SCORE_COLUMNS = [
    "method", "r", "mean_r", "median_spearman", "rmse", "r2", "r_beyond_tissue", "coverage",
]  # fmt: skip
_OF_FOLDS = ("mean_r", "median_spearman")
_NUMBER_COLUMNS = ["observed", "predicted", "lower", "upper", "batch_shift"]
_LEAST_Q = 1e-300
_NEIGHBOUR_COLUMNS = ["reference_drug", "r", "lines"]

MOST_VALUES = 6_000_000  # a byte each; more would make the page slow to open
_LEVELS, _MISSING = 254, 255


def page_data(contents: Contents, known: dict[str, tuple[str, str]]) -> dict[str, Any]:
    """Return what the report's script reads. `known` has each drug's target and pathway."""
    out, cohort = contents.out, Cohort(contents.out)
    predictions = read_table(out.predictions).query("repeat == 1")
    predictions = without_batch_shifts(predictions[predictions.method == contents.method])
    position = {line: i for i, line in enumerate(cohort.lines.tolist())}
    tests = contents.associations
    tests = tests[tests.found.astype(bool) | (tests.tested_first == OF_INTEREST)]
    tables, scores = _tables_by_drug(contents, cohort), contents.leading.set_index("drug")

    drugs, evidence = [], _evidence(contents)
    every_test = stored_tests(out, scores.index, ["effect", "p", "found"])
    volcanoes = {drug: _packed_volcano(of_drug) for drug, of_drug in every_test}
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
            "lines": lines.tolist(),
            "volcano": volcanoes[drug],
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
    first = tests.groupby("drug").head(LISTED_GENES).gene
    first = [*first, *tests.gene[tests.tested_first == OF_INTEREST], *leads.gene]
    listed = genes.gene.isin([*first, *leads.alternatives.str.split(SEPARATOR).explode()])
    described = genes[(listed | genes.gene.isin(tests.gene)) & (genes.description != "")]
    features = _packed_features(cohort, genes.symbol.to_numpy(str), listed.to_numpy())
    cell_lines = read_table(out.cell_lines)
    measure = cohort.description.measure
    return {
        "method": label_of(contents.method),
        "measure": measure.label + (BATCH_ADJUSTED if cohort.relations.has_batches else ""),
        "sensitive": measure.sensitive,
        "lines": cohort.lines.tolist(),
        "tissues": cohort.tissues.tolist(),
        "line_spellings": _line_spellings(out, cohort, cell_lines),
        "other_lines": lines_left_out(cell_lines),
        "features": features | _other_gene_names(genes),
        "tests": _packed_tests(tests, list(predictions.drug.unique()), cohort.genes),
        "volcano": VOLCANO,
        "descriptions": list(zip(described.gene, described.description, strict=True)),
        "leads": leads[["drug", "gene", "support"]].to_numpy().tolist(),
        "mutation_suffix": FeatureKind.MUTATION.suffix,
        "mutation": MUTATION,
        "by_fold": contents.is_scored_by_fold,
        "repeats": contents.settings.repeats,
        "every_fold": contents.folds_run == contents.n_folds,
        "drugs": drugs,
    }


def _packed_tests(tests: pd.DataFrame, drugs: list[str], features: np.ndarray) -> dict[str, Any]:
    """Pack rows of associations.tsv. A large screen has hundreds of thousands."""
    return {
        "drug": packed_codes(pd.Index(drugs).get_indexer(tests.drug)),
        "feature": packed_codes(pd.Index(features).get_indexer(tests.gene)),
        "effect": packed_array(tests.effect.to_numpy(np.float32)),
        "log_q": packed_array(np.log10(tests.q.to_numpy(float).clip(_LEAST_Q)).astype(np.float32)),
        "found": packed_array(tests.found.to_numpy(np.uint8)),
        "high_in": packed_words(tests.high_in),
    }


def _packed_volcano(tests: pd.DataFrame) -> dict[str, Any]:
    points = volcano_points(tests)
    return {
        "feature": packed_codes(points.index.to_numpy()),
        "effect": packed_array(points.effect.to_numpy(np.float32)),
        "height": packed_array(points.height.to_numpy(np.float32)),
        "found": packed_array(points.found.to_numpy(np.uint8)),
    }


def _other_gene_names(genes: pd.DataFrame) -> dict[str, list[str]]:
    """Return each feature's ids, and its synonyms. Several are joined by |, as NCBI joins them."""
    names = genes.reindex(columns=["entrez_id", "ensembl_id", "synonyms"], fill_value="")
    ids = (names.entrez_id + "|" + names.ensembl_id).str.strip("|")
    return {"ids": ids.tolist(), "synonyms": names.synonyms.tolist()}


def _line_spellings(out: Layout, cohort: Cohort, cell_lines: pd.DataFrame) -> list[list[str]]:
    """Return all that each of the cohort's lines is called in any file, ids included."""
    known = KnownLines(**read_json(out.identities)["lines"])
    matched = cell_lines[cell_lines.matched].groupby("cell_line")
    as_written = {line: [*rows.expression_name, *rows.response_name] for line, rows in matched}
    by_line = zip(cohort.lines.tolist(), known.ids, known.marks, strict=True)
    return [
        sorted({*as_written.get(line, ()), *ids.values(), *marks} - {line})
        for line, ids, marks in by_line
    ]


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


def _tables_by_drug(contents: Contents, cohort: Cohort) -> dict[str, dict[str, list[Any]]]:
    """Return the rows of each small table in a drug's view."""
    responses = cohort.relations.independent(np.transpose(list(cohort.responses.values())))
    names = [drug.label for drug in cohort.drugs.values()]
    similar = neighbours(responses, names, responses, names).query("drug != reference_drug")
    borrowed = read_table(contents.out.neighbours) if contents.settings.reference else similar[:0]
    borrowed = borrowed.reindex(columns=["drug", *_NEIGHBOUR_COLUMNS, "pathway"])
    scores = contents.summary.assign(method=[label_of(m) for m in contents.summary.method])
    score_columns = [c for c in _SCORE_COLUMNS if contents.is_scored_by_fold or c not in _OF_FOLDS]
    return {
        "scores": _by_drug(scores, score_columns),
        "similar": _by_drug(similar.groupby("drug").head(_SIMILAR), _NEIGHBOUR_COLUMNS),
        "reference": _by_drug(borrowed.groupby("drug").head(_SIMILAR), list(borrowed)[1:]),
    }


def _by_drug(table: pd.DataFrame, columns: list[str]) -> dict[str, list[Any]]:
    rows = table[columns].map(lambda v: float(f"{v:.4g}") if isinstance(v, float) else v)
    rows = rows.astype(object)
    rows = rows.where(rows.notna(), None)
    return {drug: part.to_numpy().tolist() for drug, part in rows.groupby(table.drug)}


def _packed_features(cohort: Cohort, symbols: np.ndarray, first: np.ndarray) -> dict[str, Any]:
    """Return all features' names, and their values as bytes: 255 steps from lowest to highest.

    If not all fit, those marked `first` are `drawn`, and then those of the widest range.
    """
    X = cohort.expression
    low, high = np.nan_to_num(np.fmin.reduce(X, axis=0)), np.nan_to_num(np.fmax.reduce(X, axis=0))
    kept = np.sort(np.lexsort((low - high, ~first))[: MOST_VALUES // len(X)])
    low, high = low[kept], high[kept]
    steps = (X[:, kept] - low) / np.where(high > low, high - low, 1) * _LEVELS
    codes = np.nan_to_num(steps.round(), nan=_MISSING).astype(np.uint8)
    return {
        "names": cohort.genes.tolist(),
        "symbols": symbols.tolist(),
        "drawn": kept.tolist(),
        "ranges": _text(np.column_stack([low, high]).astype("<f4")),
        "values": _text(codes.T),
        "left_out": X.shape[1] - len(kept),
    }


def _text(array: np.ndarray) -> str:
    return base64.b64encode(array.tobytes()).decode()
