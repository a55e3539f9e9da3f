"""Where each result is stored. A step is given only the paths that its rule declares."""

from collections.abc import Collection
from copy import copy
from pathlib import Path
from typing import Self

BASES = "shared.bases"  # the folder, among the models, of what they share
RANKED_DRUGS = "drugs"  # the folder, among a ranking's models, with a file for each drug
# In place of a drug's folder, for fits that are stored together. No drug's folder has a point.
ALL_DRUGS = "all.drugs"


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

    def files(self) -> set[Path]:
        """Return the files that this layout names."""
        found = set()
        for name, value in vars(self).items():
            if isinstance(value, _Paths):
                found |= value.files()
            elif name not in _ALWAYS:
                found.add(value)
        return found


# These are no files, so `only` keeps them.
_ALWAYS = {
    "root", "data", "downloads", "simulated", "logs", "runs", "records", "stamps", "kept",
    "figures", "models", "bases", "kernels", "sources",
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

    def models_of(self, fold: int) -> Path:
        """Return the folder of a fold's models. Fold 0 is all lines."""
        return self.root / f"work/fold{fold}/models"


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
        self.stamps = self.records / "stamps"
        self.edits = self.records / "edits.json"
        self.kept = root / "kept"
        self.kernels = root / ".kernels"
        # Where a prefix or a storage provider has put an input, by the path that the config gives.
        self.sources: dict[str, str] = {}

        self.data = data = root / "data"
        self.screen_kind = data / "screen_kind.json"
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
        self.all_associations = root / "all_associations.parquet"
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

    def fit(self, drug_id: str, fold: int | str | None, method: str) -> Path:
        """Return the path of a fold's fit. With no fold, it is that of the model of all lines."""
        if fold is None:
            return self.model(drug_id, method)
        return self.root / f"fits/{drug_id}/fold{fold}/{method}.npz"

    def stamp(self, step: str, *job: str) -> Path:
        """Return the path of a step's stamp. `job` is its drug or fold, if it has one for each."""
        return self.stamps / f"{'/'.join([step, *job])}.json"

    def together(self, drugs: str, method: str) -> Path:
        """Return the folder of the models of all lines that one job trains for these drugs."""
        return self.root / f"fits/{drugs}/models/{method}"

    def model(self, drug_id: str, method: str) -> Path:
        """Return the path of a drug's model of all lines."""
        return self.models / drug_id / f"{method}.npz"

    def grid(self, drug_id: str) -> Path:
        """Return the path of a drug's scores on the dense grid of μ and τ."""
        return self.root / "grids" / f"{drug_id}.npz"

    def figure(self, name: str, kind: str = "png") -> Path:
        """Return the path of a figure. `kind` is its file's suffix."""
        return self.figures / f"{name}.{kind}"
