"""What a run consists of: its sources, its jobs, and which of their results are out of date."""

import logging
from collections import Counter
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from drugscreen.errors import InputError, unknown
from drugscreen.learn.methods import METHODS, methods_of
from drugscreen.learn.study import Study, faults
from drugscreen.pipeline.batches import Batch, batches
from drugscreen.pipeline.events import emit
from drugscreen.pipeline.steps import STEPS
from drugscreen.readers.secrets import hidden
from drugscreen.readers.sources import SIMULATED, is_url, local_path, platform_source
from drugscreen.settings import Settings, typed
from drugscreen.store.files import digest, read_json, sha256
from drugscreen.store.layout import Layout

log = logging.getLogger(__name__)


@dataclass
class Work:
    """The jobs of one rule. `due` holds the records of those that have a fit to make."""

    jobs: dict[Path, Batch] = field(default_factory=dict)
    due: set[Path] = field(default_factory=set)
    reasons: Counter[str] = field(default_factory=Counter)
    seconds: float = 0


class Plan(Study):
    def __init__(self, settings: Settings) -> None:
        settings = typed(settings)
        super().__init__(Layout(settings.results), settings)
        self.sources = settings | {"platform": platform_source(settings)}

    def check_methods(self) -> None:
        if self.settings.reference and "ensemble" not in methods_of(self.settings):
            text = "Warning: only `ensemble` borrows from `reference`. Set protocol=screen."
            log.warning(text)
            emit("warning", rule="", text=text)
        for name in methods_of(self.settings):
            if METHODS[name].external:
                import_module(f"drugscreen.learn.methods.{name}").check()

    def fit_is_current(self, folder: str, fold: str | None, method: str) -> bool:
        if fold and int(fold) > self.settings.n_folds:
            raise unknown("fold", fold, range(1, self.settings.n_folds + 1))
        return not faults(self.out.fit(folder, fold, method), self.fit_settings(folder, method))

    def source_files(self, *keys: str, must_exist: bool = True) -> list[str]:
        """A rule's inputs. A path with braces cannot be one, but its content is still watched."""
        paths = []
        for key in filter(self.sources.get, keys):
            source = self.sources[key]
            path = local_path(self.out, source)
            if must_exist and not (is_url(source) or source in SIMULATED or path.is_file()):
                raise InputError(f"`{key}` is {path.absolute()}, which is not a file. Correct it.")
            paths.append(str(path))
        return [path for path in paths if not set(path) & set("{}")]

    def url_of(self, path: str) -> str:
        sources = [self.sources[key] for step in STEPS.values() for key in step.files]
        known = {str(local_path(self.out, s)): s for s in sources if s and is_url(s)}
        if path not in known:
            raise unknown("download", path, known)
        return known[path]

    def fits(self, methods: list[str] | None = None) -> list[str]:
        folds, methods = self.settings.folds, methods or self.methods
        return [str(self.out.fit(d, k, m)) for d in self.folders() for k in folds for m in methods]

    def models(self, methods: list[str] | None = None) -> list[str]:
        return [str(self.out.model(d, m)) for d in self.folders() for m in methods or self.trained]

    def work(self, methods: list[str], folds: list[int] | list[None]) -> Work:
        work = Work()
        for batch in batches(self.folders(), methods):
            bases = {(d, m): self.fit_settings(d, m) for d in batch.folders for m in batch.methods}
            for fold in folds:
                work.jobs[record := self.out.job(fold, batch.method, batch.name)] = batch
                for (folder, method), basis in bases.items():
                    if why := faults(self.out.fit(folder, fold, method), basis):
                        work.due.add(record)
                        work.seconds += METHODS[method].seconds
                        work.reasons[" and ".join(why)] += 1
        return work

    def batch(self, method: str, name: str) -> Batch:
        known = {batch.name: batch for batch in batches(self.folders(), method.split("+"))}
        if name not in known:
            raise unknown("job", name, known)
        return known[name]

    def settings_of(self, step: str) -> Settings:
        """All that a step may read. One that reads fits checks them against their settings."""
        keys = list(STEPS[step].keys)
        if STEPS[step].reads_fits or STEPS[step].fits_methods:
            keys += [
                key
                for method in methods_of(self.settings, True)
                for key in METHODS[method].settings
            ]
        return self.settings.only(keys)

    def shown_settings(self, step: str) -> dict[str, Any]:
        """The same, fit to be stored."""
        return hidden(dict(self.settings_of(step)))

    def origin(self, step: str, drug: str | None = None) -> dict[str, Any]:
        """What a step's result is made from. The step stores this as its record."""
        declared, sources = STEPS[step], self.sources
        paths = {key: local_path(self.out, sources[key]) for key in declared.files if sources[key]}
        content = {key: sha256(path) for key, path in paths.items() if path.is_file()}
        if declared.reads_fits:
            bases = [self.fit_settings(d, m) for d in self.folders() for m in self.methods]
            content["fits"] = digest(bases)
        if declared.fits_methods:
            content["revisions"] = digest([METHODS[method].revision for method in self.trained])
        elif drug:
            content["data"] = self.fit_settings(drug, "ridge")["data"]
        settings = self.shown_settings(step)
        return {"revision": declared.revision, "settings": settings, "content": content}

    def is_current(self, step: str, drug: str | None = None) -> bool:
        """A download that has since been deleted is taken to be what it was."""
        record, now = self.out.record(step, drug), self.origin(step, drug)
        try:
            then = read_json(record)
        except (FileNotFoundError, InputError):
            return False
        if then != now | {"content": then["content"] | now["content"]}:
            return False
        if not STEPS[step].reads_fits:
            return True
        # A fit may have been made again by itself, as a target.
        made = record.stat().st_mtime_ns
        return all(
            path.exists() and path.stat().st_mtime_ns <= made for path in map(Path, self.fits())
        )
