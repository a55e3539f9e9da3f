"""Where a ranking's models are: in its own folders, or among the study's fits."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from drugscreen.learn.engine import FitRequest, FitStore, record_of
from drugscreen.learn.fit_catalog import FitCatalog, reasons_to_fit
from drugscreen.learn.folded_cohort import FoldedCohort
from drugscreen.learn.hold_out import Folds
from drugscreen.learn.models import Model
from drugscreen.learn.numerics.blend import Blend
from drugscreen.learn.stored_fit import StoredFit
from drugscreen.store.files import (
    DIGEST_GLOB,
    DamagedError,
    checksum,
    is_stamped,
    read_json,
    read_meta,
    read_npz,
)
from drugscreen.store.layout import BASES, RANKED_DRUGS, Layout

# The arrays of a model that are not needed to judge it.
BULK = (
    "genes", "coef", "center", "scale", "top_genes", "top_inclusion", "top_mean", "top_sd",
    *(f"part{k}_{field.name}" for k in (0, 1) for field in fields(Blend)),
)  # fmt: skip


class RankingModels(FitStore):
    """The store of `rank`, which uses the study's fits where they are the same.

    `catalog` has the ranking's folds, and `study` those of the study in the same folder. With
    `for_samples`, a stored fit must be able to predict samples. The study keeps only the
    predictions of a fold's ensemble, which are enough to judge a drug.
    """

    purpose = "for ranking"

    def __init__(
        self,
        cohort: FoldedCohort,
        catalog: FitCatalog,
        study: FitCatalog,
        folds: Folds,
        for_samples: bool = False,
    ) -> None:
        super().__init__(cohort, catalog)
        self.study, self.folds, self.for_samples = study, folds, for_samples

    def path(self, request: FitRequest, method: str) -> Path:
        return self._layout(request).models / RANKED_DRUGS / f"{request.folder}.npz"

    def record(self, request: FitRequest, model: Model, in_fold: np.ndarray) -> dict[str, Any]:
        cohort = self.cohort.with_genes(request.genes)
        return record_of(cohort, model, in_fold, in_fold, self._layout(request))

    def reasons_to_fit(self, request: FitRequest, method: str) -> list[str]:
        if self.current_path(request, method):
            return []
        return super().reasons_to_fit(request, method) or ["no basis"]

    def current_path(self, request: FitRequest, method: str) -> Path | None:
        """Return the file of a current fit, which may be the study's, or None if there is none."""
        path = self.path(request, method)
        is_current = not super().reasons_to_fit(request, method)
        if (is_current or self._is_vouched_for(request, method)) and _is_usable(path):
            return path
        return self._of_study(request, method)

    def read(self, request: FitRequest, method: str, without: tuple[str, ...] = ()) -> StoredFit:
        """Return a current fit, with predictions for all of its fold's lines, measured or not."""
        if not (path := self.current_path(request, method)):
            raise DamagedError(
                f"{self.path(request, method)} is missing or out of date. Run `rank` again, "
                "without --allowed-rules, --touch or --omit-from."
            )
        fit = StoredFit.of(read_npz(path, without) | {"path": path})
        if "whole_fold_predicted" not in fit:
            return fit
        return replace(
            fit, predicted=fit["whole_fold_predicted"], half_widths=fit["whole_fold_half_widths"]
        )

    def remove_unused_bases(self, request: FitRequest) -> None:
        """Delete the training lines that were stored for models which have since been replaced."""
        layout, used = self._layout(request), set[Path]()
        for model in (layout.models / RANKED_DRUGS).glob("*.npz"):
            try:
                used.update(bases_of(model))
            except DamagedError:  # it will be fitted again, with its basis
                continue
        for path in filter(is_stamped, set(layout.bases.glob(f"{DIGEST_GLOB}.npz")) - used):
            path.unlink()

    def _is_usual(self, request: FitRequest) -> bool:
        return request.hold_out == self.folds.of_both_screens(request.hold_out.fold or 0)

    def _layout(self, request: FitRequest) -> Layout:
        ranking, fold = self.catalog.out.ranking, request.hold_out.fold or 0
        return ranking.of_fold(fold) if self._is_usual(request) else ranking.for_ambiguous(fold)

    def _of_study(self, request: FitRequest, method: str) -> Path | None:
        """Return the study's fit, if it is current and has the same genes and held-out lines."""
        folder, fold = request.folder, request.hold_out.fold
        same_genes = self.cohort.with_genes(request.genes) is self.cohort
        same_folds = fold is None or self.study.n_folds == self.catalog.n_folds
        if not (same_genes and same_folds and request.hold_out.is_only_a_fold):
            return None
        path = self.study.out.fit(folder, fold, method)
        if reasons_to_fit(path, self.study.fit_settings(folder, method)) or not _is_usable(path):
            return None
        if fold is None:
            return path
        fit = read_npz(path, ("genes", "center", "scale"))
        is_whole = len(fit["predicted"]) == (self.folds.of_lines == fold).sum()
        serves = "coef" in fit if self.for_samples else is_whole or "whole_fold_predicted" in fit
        return path if serves else None

    def _is_vouched_for(self, request: FitRequest, method: str) -> bool:
        """Return whether its fold's record shows a model to be current, as in release 0.3."""
        out, path = self.catalog.out, self.path(request, method)
        if reasons_to_fit(path, self.catalog.fit_settings(request.folder, method)):
            return False
        try:
            record = read_json(out.record("rank_fit", str(request.hold_out.fold or 0)))
        except (FileNotFoundError, DamagedError):
            return False
        checksums = record["inputs"] | record["outputs"]
        return all(
            checksums.get(file.relative_to(out.root).as_posix()) == checksum(file)
            for file in (path, out.ranking.shared_genes)
        )


def bases_of(model: Path) -> list[Path]:
    """Return the files of training lines that a stored ensemble needs. Other models need none."""
    return [model.parents[1] / BASES / f"{name}.npz" for name in read_meta(model).get("bases", ())]


def _is_usable(model: Path) -> bool:
    """Return whether all the training lines that a stored model needs are there."""
    return all(map(Path.exists, bases_of(model)))
