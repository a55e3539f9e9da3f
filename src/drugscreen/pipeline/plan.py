"""What Snakemake cannot tell by itself: which fits and steps are out of date, by their content."""

import contextlib
import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from drugscreen.core.errors import InputError, looked_up, some, unknown
from drugscreen.core.notes import Code, warning
from drugscreen.learn.fit_catalog import FitCatalog, reasons_to_fit
from drugscreen.learn.methods import METHODS, gene_methods, methods_of
from drugscreen.pipeline.batches import Batch, Size, batches, fold_groups
from drugscreen.pipeline.events import announce
from drugscreen.pipeline.records import StepRecord
from drugscreen.pipeline.steps import STEPS
from drugscreen.settings import Options, Settings
from drugscreen.settings.keys import KEYS
from drugscreen.sources.locations import (
    SIMULATED,
    SOURCES,
    cohort_sources,
    is_provided,
    is_there,
    is_url,
    local_path,
    source_checksum,
    with_annotation_sources,
)
from drugscreen.sources.public_sets import PUBLIC_FILES, PublicFile, with_public_sets
from drugscreen.sources.secrets import hidden
from drugscreen.store.files import DamagedError, checksum, digest, on_disk, read_meta
from drugscreen.store.layout import Layout


@dataclass
class Work:
    """The jobs of one rule. `due` holds the records of those that have a fit to make."""

    jobs: dict[Path, Batch] = field(default_factory=dict)
    due: set[Path] = field(default_factory=set)
    reasons: Counter[str] = field(default_factory=Counter)
    seconds: float = 0


class Plan(FitCatalog):
    """A run's sources, fits and steps, and which of them are current."""

    def __init__(self, settings: Settings) -> None:
        settings = with_public_sets(settings)
        super().__init__(Layout(settings.results), settings)
        self.sources = with_annotation_sources(settings)

    def check_reference(self) -> None:
        """Warn if a reference is set, but no method of the run uses it."""
        if self.settings.reference and "ensemble" not in methods_of(self.settings):
            text = "only `ensemble` borrows from `reference`. Set protocol=screen."
            announce(warning(Code.REFERENCE, text))

    def check_external_methods(self) -> None:
        """Raise an error if a method of the run needs a program that is not installed."""
        for name in methods_of(self.settings):
            if METHODS[name].external:
                import_module(f"drugscreen.learn.methods.{name}").check()

    # Source files

    def files_of(self, step: str) -> tuple[str, ...]:
        """Return the config keys that name a step's source files."""
        files = STEPS[step].files
        return cohort_sources(self.settings) if files == SOURCES else files

    def source_files(self, *keys: str, must_exist: bool = True) -> list[str]:
        """Return a rule's inputs for these config keys.

        A path with braces cannot be an input and is left out, but its content is still watched.
        """
        paths = []
        for key, path in self._source_paths(keys).items():
            source = self.sources[key]
            if must_exist and not (is_provided(source) or is_there(key, path)):
                raise InputError(f"`{key}` is {path.absolute()}, which is not a file. Correct it.")
            paths.append(str(self._as_input(key)))
        return [path for path in paths if not set(path) & set("{}")]

    def files_behind(self, inputs: Iterable[Path]) -> list[Path]:
        """Return a rule's inputs, with each cached public file in place of its receipt."""
        public = [key for key in KEYS if KEYS[key].is_file and self.sources[key] in PUBLIC_FILES]
        cached = {self._as_input(key): local_path(self.out, self.sources[key]) for key in public}
        return [cached.get(path, path) for path in inputs]

    def users_files(self) -> list[Path]:
        """Return the files and folders that the settings name, but for those that a rule makes."""
        sources = [source for key, source in self.sources.items() if KEYS[key].is_file and source]
        paths = [
            on_disk(Path(source).expanduser()) for source in sources if not is_provided(source)
        ]
        made = self.out.downloads.absolute(), self.out.simulated.absolute()
        return [path for path in paths if not any(map(path.absolute().is_relative_to, made))]

    def has_wells(self) -> bool | None:
        """Return whether the screen holds raw wells, or None if its file is not yet downloaded."""
        if self.settings.response in (*SIMULATED, *PUBLIC_FILES, KEYS["response"].default):
            return False
        now, record = self.origin("wells"), StepRecord.read(self.out.record("intersect_lines"))
        if (
            record
            and record.revision == STEPS["intersect_lines"].revision
            and now["settings"].items() <= record.settings.items()
            and now["content"].items() <= record.content.items()
        ):
            return self.out.doses.viability.relative_to(self.out.root).as_posix() in record.files
        if not is_there("response", path := local_path(self.out, self.settings.response)):
            return None
        return _holds_wells(path, checksum(path), json.dumps(dict(self.settings_of("wells"))))

    def url_of(self, path: str) -> str:
        """Return the URL that is downloaded to this path."""
        sources = [self.sources[key] for step in STEPS for key in self.files_of(step)]
        known = {str(on_disk(local_path(self.out, s))): s for s in sources if s and is_url(s)}
        return looked_up("download", path, known)

    def public_file(self, name: str) -> PublicFile:
        """Return the public file that has this name at its publisher."""
        known = {file.name: file for file in PUBLIC_FILES.values()}
        return looked_up("public file", name, known)

    def _as_input(self, key: str) -> Path:
        """Return a source's path for Snakemake.

        A receipt stands for a cached file, to protect it.
        """
        if file := PUBLIC_FILES.get(self.sources[key]):
            return self.out.receipt(file.name)
        return on_disk(local_path(self.out, self.sources[key]))

    def _source_paths(self, keys: Iterable[str]) -> dict[str, Path]:
        return {key: local_path(self.out, self.sources[key]) for key in keys if self.sources[key]}

    # Fits

    def fits(self, methods: list[str] | None = None) -> list[str]:
        """Return the paths of the folds' fits by these methods, or by all of the run's."""
        folds, methods = self.folds, methods or self.methods
        return [str(self.out.fit(d, k, m)) for d in self.folders() for k in folds for m in methods]

    def models(self, methods: list[str] | None = None) -> list[str]:
        """Return the paths of the models of all lines, by these methods or the trained ones."""
        return [str(self.out.model(d, m)) for d in self.folders() for m in methods or self.trained]

    def fit_is_current(self, folder: str, fold: str | None, method: str) -> bool:
        """Return whether a fold's fit, or with no fold the model, is stored and current."""
        if fold and int(fold) > self.n_folds:
            raise unknown("fold", fold, range(1, self.n_folds + 1))
        path = self.out.fit(folder, fold, method)
        return not reasons_to_fit(path, self.fit_settings(folder, method))

    def work(self, methods: list[str], folds: list[int] | list[None]) -> Work:
        """Return the jobs that make these methods' fits. The folds [None] mean their models."""
        work, size = Work(), self.size()
        for batch in batches(self.folders(), methods, size):
            bases = {(d, m): self.fit_settings(d, m) for d in batch.folders for m in batch.methods}
            for fold, record in self._records_by_fold(batch, folds, size).items():
                work.jobs[record] = batch
                for (folder, method), basis in bases.items():
                    path = self.out.fit(folder, fold, method)
                    if why := reasons_to_fit(path, basis) or self._reason_to_redo(folder, fold):
                        work.due.add(record)
                        work.seconds += METHODS[method].seconds
                        work.reasons[" and ".join(why)] += 1
        return work

    def is_redone(self, folder: str, fold: int | None) -> bool:
        """Return whether `redo_drugs` and `redo_folds` ask for this fit.

        No fold means all lines.
        """
        folders, folds = self._piece_to_redo
        return folder in folders and fold in folds

    def _reason_to_redo(self, folder: str, fold: int | None) -> list[str]:
        return ["a request to redo them"] if self.is_redone(folder, fold) else []

    @cached_property
    def _piece_to_redo(self) -> tuple[set[str], set[int | None]]:
        drugs, folds, in_run = self.settings.redo_drugs, self.settings.redo_folds, self.folders()
        if not (drugs or folds):
            return set(), set()
        folders = {folder for name in drugs or in_run for folder in self.folders_of(name)}
        if outside := sorted(folders - set(in_run)):
            raise InputError(
                f"`redo_drugs` has {some(outside)}, which `drugs` leaves out. Do not set `drugs`."
            )
        for fold in set(folds or ()) - set(self.folds):
            raise unknown("fold in `redo_folds`:", fold, self.folds)
        return folders, set(folds) if folds else {None, *self.folds}

    def batch(self, method: str, name: str) -> Batch:
        """Return the batch that a job's wildcards name."""
        found = batches(self.folders(), method.split("+"), self.size())
        known = {batch.name: batch for batch in found}
        return looked_up("job", name, known)

    def _records_by_fold(
        self, batch: Batch, folds: list[int] | list[None], size: Size
    ) -> dict[int | None, Path]:
        if not (numbers := [fold for fold in folds if fold]):
            return {None: self.out.job(None, batch.method, batch.name)}
        return {
            fold: self.out.job("+".join(map(str, group)), batch.method, batch.name)
            for group in fold_groups(batch, numbers, size)
            for fold in group
        }

    def size(self) -> Size:
        """Return the size of the stored cohort."""
        lines, genes = np.load(self.out.expression, mmap_mode="r").shape
        return Size(lines, genes, self.settings.n_genes)

    # Other steps

    def settings_of(self, step: str) -> Settings:
        """Return the settings that a step may read. One that reads fits also has their methods'."""
        keys = list(STEPS[step].keys)
        if STEPS[step].reads_fits or STEPS[step].fits_methods:
            for method in methods_of(self.settings, two_class=True):
                keys += METHODS[method].settings
        return self.settings.only(keys)

    def shown_settings(self, step: str) -> dict[str, Any]:
        """Return a step's settings, with the passwords removed from any URL."""
        return hidden(dict(self.settings_of(step)))

    def origin(self, step: str, drug: str | None = None) -> dict[str, Any]:
        """Return what a step's result would now be made from, besides its `watched` inputs."""
        declared = STEPS[step]
        sources = self._source_paths(self.files_of(step))
        content = {
            key: source_checksum(key, path) for key, path in sources.items() if is_there(key, path)
        }
        if declared.reads_fits:
            content["fits"] = _digest_of_fits(self.fits())
        if declared.reads_models and (methods := gene_methods(self.settings)):
            content["models"] = _digest_of_fits(self.models(methods))
        if declared.fits_methods:
            content["revisions"] = digest([METHODS[method].revision for method in self.trained])
        if declared.reads_one_drug and drug:
            split = self.split_settings(drug)
            drawn_from = "data", "common_folds", "stratified"
            content |= {key: split[key] for key in drawn_from if split[key]}
        settings = self.shown_settings(step)
        return {"revision": declared.revision, "settings": settings, "content": content}

    def watched(self, step: str, inputs: Iterable[Path]) -> list[Path]:
        """Return those of a rule's inputs that `origin` does not cover."""
        if STEPS[step].reads_one_drug:
            return []
        sources = list(map(self._as_input, self._source_paths(self.files_of(step))))
        return [path for path in inputs if path not in sources]

    def is_current(self, step: str, drug: str | None = None) -> bool:
        """Return whether a step's record matches the present settings, sources and files.

        A download that has since been deleted is taken to be what it was.
        """
        record = StepRecord.read(self.out.record(step, drug))
        if not record or record.outputs is None:
            return False
        now = self.origin(step, drug)
        return (
            record.revision == now["revision"]
            and record.settings == now["settings"]
            and now["content"].items() <= record.content.items()
            and not record.missing_files(self.out)
            and not record.changed_files(self.out)
        )


@cache
def _holds_wells(path: Path, sha256: str, settings: str) -> bool:
    """Return whether a screen holds wells. Several rules ask, so the answer is cached."""
    from drugscreen.readers.response import holds_wells

    return holds_wells(path, Options.from_settings(json.loads(settings)))


def _digest_of_fits(paths: Iterable[str]) -> str:
    """Return a digest that changes when any of these fits is made again."""
    found = []
    for path in paths:
        with contextlib.suppress(FileNotFoundError, DamagedError):
            meta = read_meta(Path(path))
            found.append((meta["settings"], meta["seconds"]))
    return digest(found)
