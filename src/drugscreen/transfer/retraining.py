"""The second step of `transfer`: training on the genes that the samples have, and predicting."""

import numpy as np
import pandas as pd

from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.learn.fitting import fit_method
from drugscreen.learn.fold_assignment import derive_seed
from drugscreen.learn.folded_cohort import FoldedCohort
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table
from drugscreen.transfer.predict import score
from drugscreen.transfer.prepared import PreparedSamples


def predict_fold(out: Layout, settings: Settings, fold: str) -> None:
    """Predict the samples that this fold held out; with fold 0, those that training never saw."""
    samples, cohort = PreparedSamples.read(out.transfer.samples), FoldedCohort(out)
    catalog, number = FitCatalog(out, settings, cohort.description), int(fold)
    cohort.keep_genes(samples.genes)
    tables = []
    for folder in catalog.folders():
        folds = _sample_folds(samples, cohort.folds(folder, settings), settings.n_folds)
        if not (rows := np.flatnonzero(folds == number)).size:
            continue
        training, _ = cohort.split(
            folder,
            number or None,
            settings,
            more=_lines_like(rows, samples.alike),
            of_reference=_lines_like(rows, samples.in_reference),
        )
        drug = cohort.drugs[folder].label
        for method in catalog.trained:
            model, course = fit_method(training, method, f"{drug}, transfer")
            values = samples.values[np.ix_(rows, model.genes)]
            table = score({"drug": drug, "method": method}, model, values, samples.sheet.only(rows))
            tables.append(table.assign(fold=number or None, converged=course["converged"]))
    table = pd.concat(tables) if tables else pd.DataFrame(columns=["drug"])
    write_table(out.transfer.part(fold), table)


def _sample_folds(samples: PreparedSamples, line_folds: np.ndarray, n_folds: int) -> np.ndarray:
    """The fold that predicts each sample. Later rules override earlier ones."""
    names = samples.sheet.cell_line.tolist()
    folds = np.zeros(len(names), int)
    for row in samples.in_reference[:, 0]:  # held out of the reference, in a fold drawn by name
        folds[row] = 1 + derive_seed(names[row]) % n_folds
    folds[samples.alike[:, 0]] = line_folds[samples.alike[:, 1]]
    return np.where(samples.partner >= 0, line_folds[samples.partner], folds)


def _lines_like(rows: np.ndarray, pairs: np.ndarray) -> list[int]:
    """The lines that any of these samples may be."""
    return pairs[np.isin(pairs[:, 0], rows), 1].tolist()
