"""The module paths, names and arguments of earlier releases, which keep working.

To move or rename something, add it to MOVED or RENAMED. If its old module is still there, that
module ends with `moved.keep_old_names(__name__)`.
"""

import functools
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import FunctionType, ModuleType
from typing import Any, TypeVar

# Old module → the modules that now hold its names. A package's modules moved with it.
MOVED = {
    # Release 0.1
    "annotation": "cohort.annotation",
    "assemble": "cohort.build",
    "biomarkers": "evaluate.biomarkers",
    "cohort": "learn.splitting",
    "cohort_writer": "cohort.writing",
    "collect": "evaluate.collect",
    "compare": "evaluate.compare",
    "compounds": "cohort.drugs",
    "dense_grid": "learn.dense_grid",
    "download": "readers.download",
    "figures": "report.figures",
    "findings": "report.findings",
    "fingerprint": "legacy.jobs",
    "fitting": "learn.fitting learn.study",
    "folds": "learn.folds",
    "genes": "cohort.genes",
    "launch": "legacy.jobs pipeline.job",
    "layout": "store.layout",
    "match_report": "cohort.line_report",
    "matching": "cohort.lines cohort.sides cohort.tissues",
    "methods": "learn.methods",
    "names": "readers.names",
    "plan": "legacy.jobs pipeline.plan",
    "predict": "transfer.predict transfer.models",
    "provenance": "pipeline.provenance legacy.jobs",
    "report": "report.page",
    "scores": "learn.metrics",
    "selection": "cohort.correlation",
    "simulate": "cohort.simulate",
    "sources": "readers.sources",
    "steps": "legacy.jobs",
    "storage": "store.files store.formats",
    "training": "learn.training",
    "tsv": "store.tables",
    "tuning": "learn.inner_cv",
    "workbook": "report.workbook",
    # Release 0.2
    "cohort.account": "legacy.values cohort.checklist",
    "cohort.identity": "cohort.line_ids",
    "cohort.lines": "cohort.line_matching cohort.line_axis",
    "cohort.sides": "cohort.axis_choice",
    "cohort.who": "cohort.known_lines",
    "learn.folds": "learn.fold_assignment",
    "learn.landscape": "learn.training_expression",
    "learn.numerics.blend": "learn.numerics.predictors",
    "learn.splitting": "learn.folded_cohort",
    "learn.study": "learn.fit_catalog",
    "pipeline.invocation": "legacy.invocation",
    "readers.curves": "doses.areas legacy.doses",
    "readers.drug_names": "legacy.values readers.treatments",
    "readers.long_screen": "readers.screen_columns legacy.doses",
    "readers.measures": "readers.response_values readers.measure",
    "readers.options": "settings.keys",
    "readers.response": "doses.response readers.wide_screen",
    "report.explorer": "legacy.report cohort.drug_targets",
    "report.figures.study": "report.figures.overview",
    "transfer.carry": "transfer.preparation transfer.retraining",
    "transfer.harmonize": "transfer.forms",
    # Release 0.3
    "cohort.build": "legacy.cohort",
    "cohort.checklist": "legacy.cohort",
    "cohort.writing": "legacy.cohort",
    "learn.fitting": "learn.engine",
    "pipeline.job": "legacy.steps",
}
# Old module → old name → today's name.
RENAMED = {
    "cohort": {"Cohort": "FoldedCohort"},
    "cohort.identity": {"Directory": "LineTable"},
    "cohort.lines": {"Side": "LineAxis"},
    "cohort.sides": {"choose_sides": "choose_axes", "sides_of": "axes_of"},
    "cohort.who": {"Who": "KnownLines", "relate": "cross_match"},
    "learn.ensemble.model": {"bent": "skew_corrected"},
    "learn.landscape": {"Landscape": "TrainingExpression"},
    "learn.numerics.blend": {"Samples": "Predictors"},
    "learn.study": {"Study": "FitCatalog", "faults": "reasons_to_fit"},
    "report.figures.study": {"draw_study": "draw_figures"},
    "transfer.models": {"landscape_of": "training_expression_of", "Model": "StoredFit"},
    "transfer.predict": {"Sheet": "SampleSheet"},
    "transfer.samples": {"Samples": "NewSamples"},
}

Target = TypeVar("Target", bound=Callable[..., Any])


def find(path: str, name: str) -> Any:
    """What `name` in the old module `path` is now."""
    if name == "__all__":
        return _public_names(path)
    if _is_submodule(path, name):  # as `from package import name` asks before it imports
        return import_module(f"{path}.{name}")
    if not name.startswith("__"):
        current = RENAMED.get(path.removeprefix("drugscreen."), {}).get(name, name)
        holders = _successors(path)
        if current != name:
            holders.insert(0, path)
        for holder in holders:
            if (found := getattr(import_module(holder), current, None)) is not None:
                return _taking_mappings(found) if _takes_settings(found) else found
    raise AttributeError(f"module {path!r} has no attribute {name!r}")


def keep_old_names(path: str) -> None:
    """Let a module serve the names that have left it."""
    vars(sys.modules[path])["__getattr__"] = functools.partial(find, path)


def formerly(**current_by_old: str) -> Callable[[Target], Target]:
    """Let a function or class take arguments by their old names. A class keeps them as fields."""

    def translating(function: Callable[..., Any]) -> Any:
        @functools.wraps(function)
        def call(*args: Any, **kwargs: Any) -> Any:
            return function(*args, **{current_by_old.get(k, k): v for k, v in kwargs.items()})

        vars(call)["current_by_old"] = current_by_old
        return call

    def decorate(target: Any) -> Any:
        if not isinstance(target, type):
            return translating(target)
        target.__init__ = translating(target.__init__)  # type: ignore[misc]
        for old, current in current_by_old.items():
            setattr(target, old, alias(current))
        return target

    return decorate


def alias(current: str) -> Any:
    """An attribute's old name."""
    return property(lambda self: getattr(self, current))


def _is_submodule(path: str, name: str) -> bool:
    folders = vars(sys.modules[path]).get("__path__")
    return bool(folders and PathFinder.find_spec(f"{path}.{name}", folders))


def _successors(path: str) -> list[str]:
    old = path.removeprefix("drugscreen.")
    if old in MOVED:
        return [f"drugscreen.{new}" for new in MOVED[old].split()]
    package, _, module = old.partition(".")
    if package in ("figures", "methods"):
        return [f"drugscreen.{MOVED[package]}.{module}"]
    return []


def _public_names(path: str) -> list[str]:
    """For `import *`."""
    names = [*vars(sys.modules[path]), *RENAMED.get(path.removeprefix("drugscreen."), {})]
    for module in map(import_module, _successors(path)):
        names += getattr(module, "__all__", vars(module))
    return [name for name in dict.fromkeys(names) if not name.startswith("_")]


def _takes_settings(found: object) -> bool:
    return type(found) is FunctionType and "settings" in found.__annotations__


def _taking_mappings(function: Callable[..., Any]) -> Callable[..., Any]:
    """Settings were a plain mapping in release 0.1."""
    import inspect

    typed = import_module("drugscreen.settings").typed

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        given = inspect.signature(function).bind(*args, **kwargs)
        given.arguments["settings"] = typed(given.arguments["settings"])
        return function(*given.args, **given.kwargs)

    return call


class _Finder:
    """Asked last, so only for paths at which there is no file."""

    def find_spec(self, path: str, *_: Any) -> ModuleSpec | None:
        if not (path.startswith("drugscreen.") and (successors := _successors(path))):
            return None
        from importlib.util import find_spec

        if not (new := find_spec(successors[0])):
            return None
        is_package = bool(new.submodule_search_locations)
        return ModuleSpec(path, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        keep_old_names(module.__name__)


def install() -> None:
    sys.meta_path.append(_Finder())
