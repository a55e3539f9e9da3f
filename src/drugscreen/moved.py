"""The module paths of release 0.1, which keep working."""

import functools
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import FunctionType, ModuleType
from typing import Any

# Old path → the modules that now hold its names. A package's modules moved with it.
MOVED = {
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
    "fingerprint": "learn.study",
    "fitting": "learn.fitting learn.study",
    "folds": "learn.folds",
    "genes": "cohort.genes",
    "launch": "pipeline.job",
    "layout": "store.layout",
    "match_report": "cohort.line_report",
    "matching": "cohort.lines cohort.sides cohort.tissues",
    "methods": "learn.methods",
    "names": "readers.names",
    "plan": "pipeline.plan",
    "predict": "transfer.predict transfer.models",
    "provenance": "pipeline.provenance",
    "report": "report.page",
    "scores": "learn.metrics",
    "selection": "cohort.correlation",
    "simulate": "cohort.simulate",
    "sources": "readers.sources",
    "steps": "pipeline.steps",
    "storage": "store.files store.formats",
    "training": "learn.training",
    "tsv": "store.tables",
    "tuning": "learn.inner_cv",
    "workbook": "report.workbook",
}
_RENAMED = {"Cohort": "FoldedCohort"}


def find(path: str, name: str) -> Any:
    """What `name` in the old module `path` is now."""
    head, dot, rest = path.removeprefix("drugscreen.").partition(".")
    if name == "__all__" or not name.startswith("__"):
        for target in MOVED[head].split():
            names = vars(import_module(f"drugscreen.{target}{dot}{rest}"))
            if name == "__all__":
                return [name for name in names if not name.startswith("_")]
            for known in filter(names.__contains__, (_RENAMED.get(name, name), name)):
                found = names[known]
                takes_settings = type(found) is FunctionType and "settings" in found.__annotations__
                return _taking_mappings(found) if takes_settings else found
    raise AttributeError(f"module {path!r} has no attribute {name!r}")


def _taking_mappings(function: Callable[..., Any]) -> Callable[..., Any]:
    """Settings were a plain mapping then."""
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
        package, head, *rest = *path.split(".", 2), ""
        if package != "drugscreen" or head not in MOVED:
            return None
        from importlib.util import find_spec

        new = find_spec(".".join(filter(None, [package, MOVED[head].split()[0], *rest])))
        is_package = bool(new and new.submodule_search_locations)
        return new and ModuleSpec(path, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = functools.partial(find, module.__name__)


def install() -> None:
    sys.meta_path.append(_Finder())
