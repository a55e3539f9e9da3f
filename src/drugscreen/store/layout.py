"""Where each result is stored. The rules and the steps both take their paths from here."""

from pathlib import Path


class TransferLayout:
    def __init__(self, root: Path) -> None:
        self.root, self.report, self.figure = root, root / "report.html", root / "cohorts.png"
        self.predictions, self.scores = root / "predictions.tsv", root / "scores.tsv"
        self.genes, self.account = root / "genes.tsv", root / "account.json"
        self.samples = root / "work/samples.npz"

    def part(self, fold: int | str) -> Path:
        return self.root / f"work/fold{fold}.tsv"


class Layout:
    def __init__(self, root: Path | str) -> None:
        self.root = root = Path(root)
        self.downloads, self.simulated = root / "downloads", root / "simulated"
        self.logs, self.runs, self.models = root / "logs", root / "runs", root / "models"
        self.figures, self.trained_on = root / "figures", self.models / "cohort.json"

        data = root / "data"
        self.cohort, self.arrays = data / "cohort.json", data / "cohort.npz"
        self.expression, self.check = data / "expression.npy", data / "check.txt"
        self.drugs, self.cell_lines = data / "drugs.tsv", data / "cell_lines.tsv"
        self.genes, self.annotation = data / "genes.tsv", data / "annotation.tsv"

        self.predictions, self.scores = root / "predictions.tsv", root / "scores.tsv"
        self.summary, self.tuning = root / "summary.tsv", root / "tuning.tsv"
        self.comparisons, self.ranks = root / "comparisons.tsv", root / "ranks.tsv"
        self.calibration, self.biomarkers = root / "calibration.tsv", root / "biomarkers.tsv"
        self.report, self.workbook = root / "report.html", root / "tables.xlsx"
        self.line_scores, self.neighbours = root / "line_scores.tsv", root / "neighbours.tsv"
        self.reference, self.bases = data / "reference.npz", self.models / "shared.bases"
        self.identities, self.landscape = data / "identities.json", self.bases / "landscape.npz"
        self.transfer = TransferLayout(root / "transfer")
        self.provenance = root / "provenance.json"

    def fit(self, folder: str, fold: int | str | None, method: str) -> Path:
        """With no fold, the model of all lines."""
        if fold is None:
            return self.model(folder, method)
        return self.root / f"fits/{folder}/fold{fold}/{method}.npz"

    def record(self, step: str, drug: str | None = None) -> Path:
        """What a step's outputs were made from."""
        return self.root / "records" / (f"{step}/{drug}.json" if drug else f"{step}.json")

    def job(self, fold: int | str | None, method: str, batch: str) -> Path:
        """The record of a job of many fits."""
        return self.record(f"fit/fold{fold}/{method}" if fold else f"train/{method}", batch)

    def model(self, folder: str, method: str) -> Path:
        return self.models / folder / f"{method}.npz"

    def grid(self, folder: str) -> Path:
        return self.root / "grids" / f"{folder}.npz"

    def figure(self, name: str, kind: str = "png") -> Path:
        return self.figures / f"{name}.{kind}"
