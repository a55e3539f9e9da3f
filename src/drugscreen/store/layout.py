"""Where each result is stored. The rules and the steps both take their paths from here."""

from collections.abc import Collection
from copy import copy
from functools import cache
from pathlib import Path
from typing import Self

BASES = "shared.bases"  # the folder, among the models, of what they share
RANKED_DRUGS = "drugs"  # the folder, among a ranking's models, with a file for each drug
# These steps' records keep the names under which earlier releases stored them.
_RECORD_NAMES = {"intersect_lines": "cohort", "aggregate": "collect", "report": "write_report"}


class _Paths:
    def only(self, files: Collection[Path]) -> Self:
        """Return a layout that names only these files, so a step can use no others."""
        narrowed = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, _Paths):
                setattr(narrowed, name, value.only(files))
            elif name not in _ALWAYS and value not in files:
                delattr(narrowed, name)
        return narrowed

    def has(self, name: str) -> bool:
        """Return whether this layout still has the file of that name, after `only`."""
        return name in vars(self)

    def names(self, file: Path) -> bool:
        """Return whether the file is one of those that this layout names."""
        return any(
            value.names(file) if isinstance(value, _Paths) else value == file
            for value in vars(self).values()
        )


# Folders, and what goes with the models. No rule declares these.
_ALWAYS = {
    "root", "data", "downloads", "simulated", "logs", "runs", "records", "figures", "models",
    "bases", "trained_on", "training_expression", "ledger", "kernels",
}  # fmt: skip


class TransferLayout(_Paths):
    """The paths of `transfer`, below the results folder."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.samples = root / "work/samples.npz"
        self.genes = root / "genes.tsv"
        self.predictions = root / "predictions.tsv"
        self.scores = root / "scores.tsv"
        self.notes = root / "account.json"
        self.figure = root / "cohorts.png"
        self.report = root / "report.html"

    def part(self, fold: int | str) -> Path:
        """Return the path of one fold's table of predictions."""
        return self.root / f"work/fold{fold}.tsv"

    def fit(self, folder: str, fold: int, method: str) -> Path:
        """Return the path of one drug's predictions for a fold's samples. Fold 0 is all lines."""
        return self.root / f"work/fits/{folder}/fold{fold}/{method}.npz"


class RankingLayout(_Paths):
    """The paths of `rank`. It shares the folder of `transfer`, and its new samples."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.shared_genes = root / "work/shared_genes.json"
        self.held_out = root / "work/held_out.npz"
        self.notes = root / "work/ranking.json"
        self.drugs = root / "ranking_drugs.tsv"
        self.table = root / "ranking.tsv"
        self.genes = root / "ranking_genes.tsv"
        self.pathways = root / "ranking_pathways.tsv"
        self.similar_lines = root / "similar_lines.tsv"
        self.page = root / "ranking.html"

    def of_fold(self, fold: int | str) -> "Layout":
        """Return the layout of a fold's models, which is that of a study. Fold 0 is all lines."""
        return _layout_at(self.root / f"work/fold{fold}")

    def model_folders(self, fold: int | str) -> list[Path]:
        """Return the two folders of a fold's models: the drugs' own, and what they share."""
        of_fold = self.of_fold(fold)
        return [of_fold.models / RANKED_DRUGS, of_fold.bases]

    def model(self, fold: int, folder: str) -> Path:
        """Return the path of one drug's model in a fold."""
        return self.model_folders(fold)[0] / f"{folder}.npz"

    def for_ambiguous(self, fold: int) -> "Layout":
        """Return the layout of a fold's models for samples that may be other folds' lines."""
        return Layout(self.root / f"work/fold{fold}/ambiguous")


class DosesLayout(_Paths):
    """The paths of `curves`. Tables for people stand in `root`, and those between steps below."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.wells = root / "doses/wells.tsv"
        self.about_wells = root / "doses/wells.json"
        self.viability = root / "doses/viability.tsv"
        self.about_viability = root / "doses/viability.json"
        self.plates = root / "plates.tsv"
        self.curves = root / "curves.tsv"
        self.experiments = root / "experiments.tsv"
        self.shapes = root / "doses/shapes.tsv"
        self.outliers = root / "doses/outliers.tsv"
        self.drugs = root / "doses/drugs.tsv"
        self.about_curves = root / "doses/curves.json"
        self.shifts = root / "shifts.tsv"
        self.about_shifts = root / "doses/shifts.json"
        self.page = root / "curves.html"
        self.workbook = root / "curves.xlsx"
        self.figures = root / "figures/dose_response"


class Layout(_Paths):
    """The paths in a results folder."""

    def __init__(self, root: Path | str) -> None:
        self.root = root = Path(root)
        self.downloads = root / "downloads"
        self.simulated = root / "simulated"
        self.simulated_plates = self.simulated / "simulated_plates.xlsx"
        self.logs = root / "logs"
        self.runs = root / "runs"
        self.records = root / "records"
        self.ledger = self.records / "made"
        self.response_at_hand = self.records / "response_at_hand"
        self.kernels = root / ".kernels"

        self.data = data = root / "data"
        self.matched_screen = data / "matched_screen.npz"
        self.cohort = data / "cohort.json"
        self.arrays = data / "cohort.npz"
        self.expression = data / "expression.npy"
        self.reference = data / "reference.npz"
        self.identities = data / "identities.json"
        self.identity = data / "identity.tsv"
        self.check = data / "check.txt"
        self.drugs = data / "drugs.tsv"
        self.cell_lines = data / "cell_lines.tsv"
        self.genes = data / "genes.tsv"
        self.annotation = data / "annotation.tsv"

        self.models = root / "models"
        self.trained_on = self.models / "cohort.json"
        self.verdicts = self.models / "verdicts.json"
        self.bases = self.models / BASES
        self.training_expression = self.bases / "landscape.npz"

        self.selected_genes = root / "selected_genes.tsv"
        self.selection_index = data / "selected_genes.json"
        self.replication = root / "replication.tsv"
        self.predictions = root / "predictions.tsv"
        self.scores = root / "scores.tsv"
        self.summary = root / "summary.tsv"
        self.tuning = root / "tuning.tsv"
        self.comparisons = root / "comparisons.tsv"
        self.ranks = root / "ranks.tsv"
        self.calibration = root / "calibration.tsv"
        self.line_scores = root / "line_scores.tsv"
        self.biomarkers = root / "biomarkers.tsv"
        self.associations = root / "associations.tsv"
        self.leads = root / "leads.tsv"
        self.neighbours = root / "neighbours.tsv"
        self.signatures = root / "signatures.tsv"
        self.resembles = root / "resembles.tsv"

        self.figures = root / "figures"
        self.provenance = root / "provenance.json"
        self.workbook = root / "tables.xlsx"
        self.report = root / "report.html"
        self.doses = DosesLayout(root)
        self.transfer = TransferLayout(root / "transfer")
        self.ranking = RankingLayout(root / "transfer")

    def receipt(self, name: str) -> Path:
        """Return the path of the receipt that stands for a public file in the shared cache."""
        return self.downloads / f"public/{name}.json"

    def fit(self, folder: str, fold: int | str | None, method: str) -> Path:
        """Return the path of a fold's fit. With no fold, it is that of the model of all lines."""
        if fold is None:
            return self.model(folder, method)
        return self.root / f"fits/{folder}/fold{fold}/{method}.npz"

    def record(self, step: str, drug: str | None = None) -> Path:
        """Return the path of the record that says what a step's outputs were made from."""
        name = _RECORD_NAMES.get(step, step)
        return self.records / (f"{name}/{drug}.json" if drug else f"{name}.json")

    def job(self, fold: int | str | None, method: str, batch: str) -> Path:
        """Return the path of a fitting job's record. Several folds, or methods, are joined by +."""
        return self.record(f"fit/fold{fold}/{method}" if fold else f"train/{method}", batch)

    def model(self, folder: str, method: str) -> Path:
        """Return the path of a drug's model of all lines."""
        return self.models / folder / f"{method}.npz"

    def grid(self, folder: str) -> Path:
        """Return the path of a drug's scores on the dense grid of μ and τ."""
        return self.root / "grids" / f"{folder}.npz"

    def figure(self, name: str, kind: str = "png") -> Path:
        """Return the path of a figure. `kind` is its file's suffix."""
        return self.figures / f"{name}.{kind}"


@cache
def _layout_at(root: Path) -> Layout:
    """Return the layout of a folder. A ranking asks for each fold's thousands of times."""
    return Layout(root)
