"""selected_genes.tsv: the genes most correlated with each drug in each fold's training lines.

An index says where each drug and fold is in the table, and what it was selected from. So a job
reads only its own rows, and refuses rows that are not of the data that it has loaded.
"""

import csv
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from drugscreen.core.notes import OutdatedError
from drugscreen.core.statistics import top_genes
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.folds import FoldedCohort
from drugscreen.models.training import Training
from drugscreen.settings import Settings, keys_of
from drugscreen.store.files import atomic, digest, read_json, write_json
from drugscreen.store.layout import Layout

_COLUMNS = ("drug", "fold", "gene", "rank", "r")


def select_genes(out: Layout, settings: Settings) -> None:
    """Write the top `n_genes` of each drug and fold of the run, and the table's index."""
    cohort = FoldedCohort(out)
    catalog = FitCatalog(out, settings, cohort.description)
    index = {}
    with atomic(out.selected_genes) as part, part.open("wb") as table:
        table.write(_as_text([_COLUMNS]))
        for drug_id in catalog.drug_ids():
            drug, places = cohort.drugs[drug_id].label, {}
            for fold in catalog.folds:
                training, _ = cohort.split(drug_id, fold, settings)
                text = _as_text((drug, fold, *row) for row in _ranked(training, cohort.genes))
                places[fold] = {"start": table.tell(), "size": len(text), "digest": digest(text)}
                table.write(text)
            index[drug_id] = {"basis": _fingerprint(catalog, drug_id), "folds": places}
    write_json(out.selection_index, {"drugs": index})


class SelectedGenes:
    """The stored table, as the fits read it. `genes` are the cohort's."""

    def __init__(self, path: Path, catalog: FitCatalog, genes: np.ndarray) -> None:
        self._path, self._catalog = path, catalog
        self._index = read_json(catalog.out.selection_index)["drugs"]
        self._column_of = {gene: column for column, gene in enumerate(genes.tolist())}

    def columns(self, drug_id: str, fold: int) -> np.ndarray:
        """Return the cohort's columns that were selected for a drug and fold, in its order."""
        text = self._rows_of(drug_id, fold).decode()
        rows = csv.DictReader(io.StringIO(text, newline=""), _COLUMNS, delimiter="\t")
        return np.sort([self._column_of[row["gene"]] for row in rows])

    def _rows_of(self, drug_id: str, fold: int) -> bytes:
        entry = self._index.get(drug_id)
        is_of_these_data = entry and entry["basis"] == _fingerprint(self._catalog, drug_id)
        if is_of_these_data and (place := entry["folds"].get(str(fold))):
            with self._path.open("rb") as table:
                table.seek(place["start"])
                if digest(text := table.read(place["size"])) == place["digest"]:
                    return text
        raise OutdatedError(
            f"{self._path} does not have the genes that these data and settings select for "
            f"{drug_id}, fold {fold}",
            ["select_genes"],
        )


def _ranked(training: Training, names: np.ndarray) -> Iterator[tuple[str, int, str]]:
    """Yield each selected gene's name, rank and r, the strongest first."""
    (r,) = training.correlations()
    selected = top_genes(r, training.settings.n_genes)
    strongest_first = selected[np.argsort(-np.abs(r[selected]), kind="stable")]
    for rank, column in enumerate(strongest_first, 1):
        yield names[column], rank, "" if np.isnan(r[column]) else f"{r[column]:.6f}"


def _fingerprint(catalog: FitCatalog, drug_id: str) -> dict[str, Any]:
    return {**catalog.split_fingerprint(drug_id), **catalog.settings.only(keys_of("genes"))}


def _as_text(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
