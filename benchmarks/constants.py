"""What halving and doubling each of the ensemble's constants does: python -m benchmarks.constants

The stand-in study in three folds, with GDSC2's ten drugs as its reference, and with mutations.
"""

import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.common import assemble, print_table
from benchmarks.runs import DATA, STAND_IN
from drugscreen.core.statistics import pearson
from drugscreen.models.ensemble import constants, fitting
from drugscreen.models.folds import FoldedCohort
from drugscreen.models.training import values_of
from drugscreen.settings import Settings, load_settings
from drugscreen.store.layout import Layout

FILES = STAND_IN | {
    "compound_filter": True,
    "reference": DATA / "gdsc2_auc.csv",
    "mutations": DATA / "ccle_hotspot_mutations.tsv.gz",
    "aliases": DATA / "Model.csv.gz",
}


def mean_r(out: Layout, settings: Settings) -> float:
    cohort, scores = FoldedCohort(out), []
    for fold in settings.folds:
        for folder, y in cohort.responses.items():
            training, held = cohort.split(folder, fold, settings)
            model = fitting.fit_ensemble(training)
            values = values_of(cohort.expression, held, model.genes)
            scores.append(pearson(model.predict(values, cohort.tissues[held]), y[held]))
    return float(np.mean(scores))


def main(folder: Path) -> None:
    out, settings = Layout(folder), load_settings(FILES | {"protocol": "screen", "n_folds": 3})
    assemble(out, settings)
    usual, rows = mean_r(out, settings), []
    for name in filter(str.isupper, vars(constants)):
        value, changes = getattr(constants, name), []
        for factor in (0.5, 2):
            changed = (
                round(value * factor)
                if name.endswith("ROUNDS") or name[:2] == "N_"
                else value * factor
            )
            with patch.object(constants, name, changed):
                changes.append(f"{mean_r(out, settings) - usual:+.4f}")
        rows.append((name, *changes))
    print_table([f"Change in mean r from {usual:.3f}", "Halved", "Doubled"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
