"""Our ensemble beside DrEval's leading models, on its splits and by its metrics.

OMP_NUM_THREADS=1 python -m benchmarks.dreval     # with the extra `dreval`
"""

import contextlib
import io
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from drevalpy import experiment
from drevalpy.datasets.dataset import DrugResponseDataset
from drevalpy.evaluation import evaluate
from drevalpy.models import MODEL_FACTORY

from benchmarks.accuracy import GDSC2
from benchmarks.common import assemble, print_table
from benchmarks.runs import DATA, STAND_IN
from drugscreen.cohort.stored import Cohort
from drugscreen.dreval import DrugscreenEnsemble
from drugscreen.models.catalog import FitCatalog
from drugscreen.settings import load_settings

NAME, BASELINE, OURS = "GDSC2", "NaiveMeanEffectsPredictor", DrugscreenEnsemble.get_model_name()
EVERY = 10  # th drug. On all of them, the forest would take hours for each split.
SPLITS = 3  # of its five, for the same reason
LANDMARKS = 978  # as many as DrEval's list has, which does not come with the package
ENTRIES = {  # the model, and what differs from its own settings
    "Ours, all genes": (OURS, {}),
    "Ours, the peers' genes": (OURS, {"gene_list": "landmark_genes"}),
    # Of its depths, 30 has the least RMSE on the first split's validation lines.
    "RandomForest": ("RandomForest", {"max_depth": 30, "n_jobs": 1}),
    "EnsembleMF": ("EnsembleMF", {"n_ensemble": 5}),
    BASELINE: (BASELINE, {}),
}


def write_data(folder: Path) -> DrugResponseDataset:
    """In DrEval's layout. Random bits stand for fingerprints, as they do there for a gap."""
    config = STAND_IN | {"response": GDSC2, "aliases": DATA / "Model.csv.gz"}
    plan = FitCatalog.of(
        load_settings(config | {"protocol": "screen", "results": folder / "results"})
    )
    assemble(plan.out, plan.settings)
    cohort, rng = Cohort(plan.out), np.random.default_rng(0)
    lines = pd.Index(cohort.lines, name="cell_line_name")
    responses = pd.DataFrame(cohort.responses, lines).iloc[:, ::EVERY].add_prefix("drug ")
    expression = pd.DataFrame(cohort.expression, lines, cohort.genes)
    for part in (f"{NAME}/drug_fingerprints", "meta/gene_lists"):
        (folder / part).mkdir(parents=True)
    # Every model takes the arcsinh, or ranks, and these values are logged already.
    np.sinh(expression).to_csv(folder / NAME / "gene_expression.csv")
    varied = expression.std().nlargest(LANDMARKS).index.to_frame(name="Symbol")
    varied.to_csv(folder / "meta/gene_lists/landmark_genes.csv", index=False)
    tissues = pd.Series(cohort.tissues, lines, name="tissue").replace("", "other")
    # DrEval drops the rows of this file that repeat, whatever their names.
    tissues.to_frame().assign(cellosaurus_id=lines).to_csv(folder / NAME / "cell_line_names.csv")
    pd.Series(responses.columns, name="pubchem_id").to_csv(folder / NAME / "drug_names.csv")
    for bits in (128, 256):
        table = pd.DataFrame(rng.integers(0, 2, (bits, responses.shape[1])), None, [*responses])
        name = f"{NAME}/drug_fingerprints/pubchem_id_to_demorgan_{bits}_map.csv"
        table.to_csv(folder / name, index=False)

    pairs = responses.stack().dropna()
    line, drug = (pairs.index.get_level_values(k).to_numpy() for k in (0, 1))
    # The peers' learning rates suit a response whose spread is about 1, as ln IC50's is.
    scaled = ((pairs - pairs.mean()) / pairs.std()).to_numpy()
    return DrugResponseDataset(scaled, line, drug, tissues[line].to_numpy(), dataset_name=NAME)


def predicted(
    name: str, changes: dict[str, Any], split: dict[str, Any], folder: Path
) -> DrugResponseDataset:
    """The test lines, as DrEval's experiment predicts them once it has tuned."""
    model = MODEL_FACTORY[name]
    settings = model.get_hyperparameter_set()[0] | changes
    train, validation, stopping, test = experiment.get_datasets_from_cv_split(split, model, name)
    train.add_rows(validation)
    train.shuffle(random_state=42)
    with contextlib.redirect_stdout(io.StringIO()):
        return experiment.train_and_predict(model(), settings, str(folder), train, test, stopping)


def metrics(test: DrugResponseDataset, baseline: DrugResponseDataset) -> dict[str, float]:
    """DrEval's "normalized" metrics are of what its baseline leaves."""
    assert (test.cell_line_ids == baseline.cell_line_ids).all()
    assert (test.drug_ids == baseline.drug_ids).all()

    def scores(rows: Any, less: Any = 0) -> dict[str, float]:
        response, predictions = ((v - less)[rows] for v in (test.response, test.predictions))
        ids = test.cell_line_ids[rows], test.drug_ids[rows]
        part = DrugResponseDataset(response, *ids, predictions=predictions)
        return evaluate(part, ["RMSE", "R^2", "Pearson"])

    plain, normalised = scores(slice(None)), scores(slice(None), baseline.predictions)
    by_drug = [scores(test.drug_ids == drug)["Pearson"] for drug in np.unique(test.drug_ids)]
    return plain | {
        "Normalized R^2": normalised["R^2"],
        "Normalized Pearson": normalised["Pearson"],
        "Pearson by drug": np.nanmean(by_drug),
    }


def main(folder: Path) -> None:
    experiment.seed_everything(42)
    splits = write_data(folder).split_dataset(5, "LCO")[:SPLITS]
    rows = []
    for k, split in enumerate(splits):
        baseline = predicted(BASELINE, {}, split, folder)
        for entry, (name, changes) in ENTRIES.items():
            start = time.process_time()
            test = predicted(name, changes, split, folder)
            cost = {"CPU seconds": time.process_time() - start}
            rows.append({"Model": entry, "split": k} | metrics(test, baseline) | cost)
            print(rows[-1], flush=True)
    table = pd.DataFrame(rows).drop(columns="split").groupby("Model", sort=False).mean()
    table = table.round(3).reset_index()
    print_table(list(table), table.to_numpy())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
