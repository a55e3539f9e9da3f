"""Small screens drawn from a large one, whose other lines then tell the truth."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import assemble
from benchmarks.runs import DATA, STAND_IN
from drugscreen.cohort.small_screens import fold_count
from drugscreen.cohort.stored import Cohort, Reference
from drugscreen.models.fitting import fit_method
from drugscreen.models.folds import assign_folds, derive_seed
from drugscreen.models.model import Model
from drugscreen.models.training import Panel, Training, values_of
from drugscreen.settings import load_settings
from drugscreen.store.layout import Layout

SETTINGS = load_settings({"protocol": "screen"})
SCREENS = {"GDSC2": DATA / "gdsc2_auc_all.csv.gz", "PRISM": DATA / "prism_secondary_auc.tsv.gz"}
_MEASURED = 0.7  # the share of all lines that a drug must have, to be drawn


@dataclass(frozen=True)
class Screen:
    X: np.ndarray  # lines × genes
    Y: np.ndarray  # lines × drugs
    groups: np.ndarray
    tissues: np.ndarray
    drugs: np.ndarray

    @classmethod
    def read(cls, name: str) -> "Screen":
        files = STAND_IN | {"response": SCREENS[name], "aliases": DATA / "Model.csv.gz"}
        with tempfile.TemporaryDirectory() as folder:
            assemble(Layout(Path(folder)), load_settings(files | {"protocol": "screen"}))
            cohort = Cohort(Layout(Path(folder)))
            Y = np.transpose(list(cohort.responses.values()))
            kept = np.mean(~np.isnan(Y), axis=0) >= _MEASURED
            drugs = np.array([drug.label for drug in cohort.drugs.values()])[kept]
            return cls(
                np.array(cohort.expression), Y[:, kept], cohort.groups, cohort.tissues, drugs
            )

    def draw(
        self, n_lines: int, n_drugs: int, rng: np.random.Generator
    ) -> tuple["Screen", np.ndarray]:
        """This screen with only some drugs, and the lines that a lab has."""
        chosen = rng.choice(self.Y.shape[1], n_drugs, replace=False)
        Y = self.Y[:, chosen]
        mostly_measured = np.flatnonzero(np.mean(~np.isnan(Y), axis=1) >= _MEASURED)
        lines = np.sort(rng.choice(mostly_measured, n_lines, replace=False))
        return replace(self, Y=Y, drugs=self.drugs[chosen]), lines

    def as_reference(self, lines: np.ndarray, shared: bool = False) -> Reference:
        """The screen as the reference of a lab that has these lines. It has them if `shared`."""
        partner = np.full(len(self.X), -1)
        partner[lines] = np.arange(len(lines))
        genes, pairs = np.arange(self.X.shape[1]), np.c_[lines, partner[lines]]
        whole = Reference(self.drugs, self.Y, genes, self.X, True, partner, pairs, self.tissues)
        return whole if shared else whole.without(partner[lines])

    def shuffled(self, lines: np.ndarray, rng: np.random.Generator, together: bool) -> "Screen":
        """Drugs that are shuffled together keep their correlations."""
        Y, order = self.Y.copy(), rng.permutation(lines)
        for column, original in zip(Y.T, self.Y.T, strict=True):
            column[lines] = original[order if together else rng.permutation(lines)]
        return replace(self, Y=Y)

    def fit(self, lines: np.ndarray, method: str) -> list[Model]:
        """A model for each drug."""
        kinds = np.zeros(self.X.shape[1], int)
        panel = Panel(self.X, lines, self.Y[lines], self.groups[lines], self.tissues[lines], kinds)
        models = []
        for drug in range(self.Y.shape[1]):
            training = replace(Training.of_panel(panel, drug, SETTINGS), seed=drug)
            models.append(fit_method(training, method, f"drug {drug}")[0])
        return models

    def predict(self, models: list[Model], lines: np.ndarray) -> np.ndarray:
        """Lines × drugs."""
        columns, values = [], {}
        for model in models:
            if (key := model.genes.tobytes()) not in values:
                values[key] = values_of(self.X, lines, model.genes)
            columns.append(model.predict(values[key], self.tissues[lines]))
        return np.transpose(columns)

    def cross_validate(self, lines: np.ndarray, method: str, seed: int = 1) -> pd.DataFrame:
        """As predictions.tsv, with the drugs and the rows of the lines as numbers."""
        n_folds = fold_count(SETTINGS, len(lines))
        folds, parts = assign_folds(self.groups[lines], n_folds, derive_seed(seed)), []
        for fold in range(1, n_folds + 1):
            held = lines[folds == fold]
            predicted = self.predict(self.fit(lines[folds != fold], method), held)
            for drug in range(self.Y.shape[1]):
                columns = {
                    "cell_line": held,
                    "observed": self.Y[held, drug],
                    "predicted": predicted[:, drug],
                    "tissue": self.tissues[held],
                }
                parts.append(pd.DataFrame(columns).assign(drug=drug, fold=fold, method=method))
        return pd.concat(parts).dropna(subset="observed").reset_index(drop=True)
