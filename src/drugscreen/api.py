"""The workflow and its results, from Python."""

import json
import logging
import os
import tempfile
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from drugscreen.errors import InputError, unknown
from drugscreen.pipeline.launch import command
from drugscreen.pipeline.plan import Plan
from drugscreen.readers.options import Options
from drugscreen.settings import load_settings, typed
from drugscreen.store.files import atomic, read_json, sha256
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table
from drugscreen.terminal import show_run
from drugscreen.transfer.models import chosen_models, load_models
from drugscreen.transfer.predict import FILES, predict

log = logging.getLogger(__name__)


def run(expression: Any, response: Any, *, cores: int | str = "all", **settings: Any) -> "Results":
    """Run the study and train its models. `settings` are the keys of config/README.md.

    Any file may be a data frame instead, and expression an AnnData; it is then stored in the
    results folder. What is current there is not done again. A failure raises `InputError`.
    """
    out = Layout(Path(settings.get("results", "results")).expanduser())
    given = {"expression": expression, "response": response, **settings}
    config = {key: _as_setting(value, out.root / "inputs", key) for key, value in given.items()}
    Plan(load_settings(config))  # refuses a bad setting at once
    with tempfile.TemporaryDirectory(dir=".") as folder:
        (path := Path(folder, "config.json")).write_text(json.dumps(config))
        ending, _ = show_run(command(["all", "train", "--cores", str(cores)], path))
    if ending.status:
        raise InputError(ending.cause())
    return Results(out.root.absolute())


def load(folder: str | os.PathLike[str]) -> "Results":
    """The results of an earlier run, by this release or an earlier one."""
    out = Layout(Path(folder).expanduser().absolute())
    if not (out.summary.exists() or out.models.is_dir()):
        raise InputError(f"{out.root} has no summary.tsv and no models. Give a `results` folder.")
    if out.record("collect").exists() and out.cohort.exists():
        record = read_json(out.record("collect"))
        try:
            now = Plan(typed(record["settings"] | {"results": str(out.root)})).origin("collect")
        except InputError:  # a drug of that run is gone
            now = {}
        if now.get("content") != record["content"]:
            log.warning("Warning: the tables in %s are older than its data. Run again.", out.root)
    return Results(out.root)


@dataclass(frozen=True)
class Results:
    """A results folder. docs/outputs.md explains its tables."""

    folder: Path

    def table(self, name: str) -> pd.DataFrame:
        """Any table, by its path in the folder, such as `ranks` or `transfer/scores`."""
        if not (path := self.folder / f"{name}.tsv").exists():
            found = (p.relative_to(self.folder).with_suffix("") for p in self.folder.rglob("*.tsv"))
            raise unknown("table", name, sorted(found))
        return read_table(path)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self.table("summary")

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return self.table("predictions")

    @cached_property
    def biomarkers(self) -> pd.DataFrame:
        """Empty if no method of the run lists genes."""
        path = Layout(self.folder).biomarkers
        return read_table(path) if path.exists() else pd.DataFrame(columns=["drug", "gene", "rank"])

    @property
    def report(self) -> Path:
        return Layout(self.folder).report

    def predict(
        self,
        expression: Any,
        *,
        drugs: list[str] | None = None,
        methods: list[str] | None = None,
        harmonize: str = "auto",
        already_log: bool = False,
        **more: Any,
    ) -> pd.DataFrame:
        """As `drugscreen predict`, whose other options are `more`, such as `gene_info`."""
        known = [*FILES, *(field.name for field in fields(Options))]
        for key in more.keys() - set(known):
            raise unknown("option", key, known)
        folder = Layout(self.folder).models
        models = chosen_models(load_models(folder), drugs, methods)
        with tempfile.TemporaryDirectory() as scratch:
            given = {"expression": expression} | {
                k: more[k] for k in FILES if more.get(k) is not None
            }
            paths = {key: Path(_as_setting(v, Path(scratch), key)) for key, v in given.items()}
            options, new = Options.from_settings(more), paths.pop("expression")
            return predict(models, new, options, already_log, harmonize, **paths).table


def _as_setting(value: Any, folder: Path, name: str) -> Any:
    """As a config file would hold it. Data are written to a folder named for their content."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, pd.Series) and name not in ("drugs", "folds", "methods"):
        value = value.to_frame()
    if not (isinstance(value, pd.DataFrame) or hasattr(value, "write_h5ad")):
        return (
            value.tolist()
            if hasattr(value, "tolist")
            else list(value)
            if isinstance(value, range | set)
            else value
        )
    with atomic(draft := folder / f".{name}") as part:
        _write(value, part)
    (path := folder / sha256(draft)[:12] / name).parent.mkdir(exist_ok=True)
    if path.exists():
        draft.unlink()  # a new date would have the file read again
    else:
        draft.replace(path)
    return str(path)


def _write(data: Any, path: Path) -> None:
    if not isinstance(data, pd.DataFrame):
        data.write_h5ad(path)
    elif (
        data.columns.nlevels == 1
        and data.columns.is_unique
        and all(t.kind == "f" for t in data.dtypes)
    ):
        data.rename(columns=str, index=str).to_parquet(path)  # far quicker, for expression
    else:
        named = any(data.index.names) or data.index.dtype.kind != "i"
        data.to_csv(path, index=named)
