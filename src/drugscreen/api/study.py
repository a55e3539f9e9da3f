"""The workflow and its results, from Python.

The tests run the examples in the order in which they stand here, in one folder.
"""

import contextlib
import logging
import os
import tempfile
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from drugscreen.api.frames import as_config, as_setting
from drugscreen.core.notes import InputError, unknown
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.registry import gene_methods
from drugscreen.pipeline.terminal import run_workflow
from drugscreen.samples.predict import FILES, predict
from drugscreen.samples.stored_models import chosen_models, load_models
from drugscreen.settings import Options, typed
from drugscreen.store.files import DamagedError, checksum, digest, read_json
from drugscreen.store.kept import checksums
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

Record = dict[str, Any]  # a step's stamp, or what an earlier format had in its place

_ADDED_SINCE = ("censored", "related")  # format 2, to what a fit rests on
_METHODS_SINCE = ("evidence_enet",)  # which a run of format 2 did not have among its defaults


def run(expression: Any, response: Any, *, cores: int | str = "all", **settings: Any) -> "Results":
    """Run the study and train its models. What is current in `results` is not done again.

    Parameters
    ----------
    expression : path, URL, DataFrame or AnnData
        The cell lines' gene expression, in any layout of docs/inputs.md.
    response : path, URL or DataFrame
        The screen: a matrix of lines and drugs, or a row for each measurement.
    cores : int or "all"
        How many jobs may run at once.
    **settings
        Any keys of config/README.md. A file may be a DataFrame, which is then stored in `results`.

    Returns
    -------
    Results
        The results folder.

    Raises
    ------
    InputError
        With the cause and the remedy, if a setting or file is wrong or the run fails.

    Examples
    --------
    >>> import drugscreen
    >>> results = drugscreen.run(
    ...     "simulated:expression", "simulated:response", protocol="screen", n_folds=3
    ... )
    >>> results.summary.drug.unique().tolist()
    ['Simulated-1', 'Simulated-2', 'Simulated-3', 'Simulated-inactive']
    """
    config = as_config({"expression": expression, "response": response, **settings})
    return Results(run_workflow(["all", "train"], config, cores))


def load(folder: str | os.PathLike[str]) -> "Results":
    """Open the results of an earlier run, by this release or an earlier one.

    Parameters
    ----------
    folder : path
        The run's `results` folder.

    Returns
    -------
    Results
        The same folder. Nothing is read until it is asked for.

    Examples
    --------
    >>> drugscreen.load("results").report.name
    'report.html'
    """
    out = Layout(Path(folder).expanduser().absolute())
    if not (out.summary.exists() or out.models.is_dir()):
        raise InputError(f"{out.root} has no summary.tsv and no models. Give a `results` folder.")
    if out.summary.exists() and why_stale(out, out.summary):
        log.warning("Warning: the tables in %s are older than its data. Run again.", out.root)
    return Results(out.root)


@dataclass(frozen=True)
class Results:
    """A results folder, as `run` and `load` give it. docs/outputs.md explains its tables.

    Parameters
    ----------
    folder : Path
        The folder.

    Examples
    --------
    >>> results = drugscreen.load("results")
    >>> results.summary.query("method == 'ensemble'").verdict.tolist()[0]
    'predictable'
    >>> results.associations.query("found").gene.tolist()[0]
    'SIMGENE1'
    """

    folder: Path
    _read: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False, compare=False)

    def table(self, name: str) -> pd.DataFrame:
        """Read any table of the folder.

        Parameters
        ----------
        name : str
            Its path in the folder, without `.tsv`, such as `ranks` or `transfer/scores`.

        Returns
        -------
        DataFrame
            The table. Names stay text, even if they look like numbers.

        Raises
        ------
        InputError
            If there is no such table, or it is left from other data than the folder now holds.

        Examples
        --------
        >>> sorted(results.table("ranks").method)
        ['ensemble', 'ridge_tuned', 'tissue_mean']
        """
        return read_table(self._current(name))

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each drug and method."""
        return self._remembered("summary")

    @property
    def predictions(self) -> pd.DataFrame:
        """Each line's prediction by the fold that held it out."""
        return self._remembered("predictions")

    @property
    def associations(self) -> pd.DataFrame:
        """Genes tested against each drug. Only those that are `found` are findings."""
        return self._remembered("associations")

    @property
    def biomarkers(self) -> pd.DataFrame:
        """The genes that each model leans on, which noise has too. Empty if they were not made."""
        out = Layout(self.folder)
        settings = settings_of_the_tables(out)
        lists_genes = not settings or gene_methods(typed(settings))
        was_asked_for = any(out.records.rglob("list_genes.json"))
        if (lists_genes or was_asked_for) and out.biomarkers.exists():
            return self._remembered("biomarkers")
        return pd.DataFrame(columns=["drug", "gene", "rank"])

    @property
    def report(self) -> Path:
        """The path of report.html."""
        return Layout(self.folder).report

    def plot(self, gene: str, drug: str) -> "Figure":
        """Plot any gene against any drug.

        Parameters
        ----------
        gene, drug : str
            Their names, in any case and punctuation. `BRAF` also finds `BRAF [mutation]`.

        Returns
        -------
        matplotlib.figure.Figure
            A point for each cell line, and a panel for each of the gene's features.

        Examples
        --------
        >>> figure = results.plot("simgene1", "simulated 1")
        >>> figure.axes[0].get_xlabel()
        'SIMGENE1'
        >>> figure.savefig("gene.png")
        """
        from drugscreen.report.figures.drug import gene_against_drug

        if not (out := Layout(self.folder)).cohort.exists():
            raise InputError(f"{out.data} is missing, and holds the values to plot. Run again.")
        return gene_against_drug(out, gene, drug)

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
        """Score new samples with the trained models, as `drugscreen predict` does.

        Parameters
        ----------
        expression : path, DataFrame or AnnData
            The new samples' expression.
        drugs, methods : list of str, optional
            Only these models; by default all.
        harmonize : {"auto", "none", "genes", "sample"}
            How to correct another scale; see docs/transfer.md.
        already_log : bool
            Take no logarithm, even if training did.
        **more
            The files `gene_info`, `platform`, `mutations`, `copy_number`, `aliases`, `tissues` and
            `bridge_expression`, and reading settings such as `genes_in`.

        Returns
        -------
        DataFrame
            A row for each model and sample, with `predicted`, `lower`, `upper` and `verdict`.

        Examples
        --------
        >>> samples = "results/simulated/simulated_series_matrix.txt.gz"
        >>> table = results.predict(samples, drugs=["Simulated-1"])
        >>> len(table), bool((table.lower < table.predicted).all())
        (170, True)
        """
        known = [*FILES, *(option.name for option in fields(Options))]
        for key in more.keys() - set(known):
            raise unknown("option", key, known)
        models = chosen_models(load_models(Layout(self.folder).models), drugs, methods)
        files = {key: more[key] for key in FILES if more.get(key) is not None}
        with tempfile.TemporaryDirectory() as scratch:
            new = Path(as_setting(expression, Path(scratch), "expression"))
            paths = {key: Path(as_setting(v, Path(scratch), key)) for key, v in files.items()}
            options = Options.from_settings(more)
            return predict(models, new, options, already_log, harmonize, **paths).table

    def _current(self, name: str) -> Path:
        if not (path := self.folder / f"{name}.tsv").exists():
            found = (p.relative_to(self.folder).with_suffix("") for p in self.folder.rglob("*.tsv"))
            tables = (path for path in found if path.parts[0] not in ("benchmarks", "kept"))
            raise unknown("table", name, sorted(tables))
        if why := why_stale(Layout(self.folder), path):
            raise InputError(
                f"{path} is out of date: {why}. Run again to make it anew. To see it as it is, "
                "open the file itself."
            )
        return path

    def _remembered(self, name: str) -> pd.DataFrame:
        """The same frame each time, until a run rewrites its file."""
        path = self._current(name)
        if (key := checksum(path)) not in self._read:
            self._read[key] = read_table(path)
        return self._read[key]


def why_stale(out: Layout, table: Path) -> str | None:
    """Return why a table is out of date, or None if it is current.

    The source files are not looked at, as they may be on another machine.
    """
    name = table.relative_to(out.root).as_posix()
    records = map(_read, [*out.records.glob("*.json"), *out.stamps.glob("*.json")])
    # Several may list it: two steps make biomarkers.tsv, and an earlier format's records stay.
    reasons = [_change_since(out, one) for one in records if name in (one.get("outputs") or ())]
    if not reasons:
        return _why_stale_in_format_2(out, table) if out.cohort.exists() else None
    if all(reasons):
        return reasons[-1]
    if not out.cohort.exists():
        log.warning("Warning: %s is missing, so %s cannot be checked.", out.cohort, table)
    return None


def settings_of_the_tables(out: Layout) -> dict[str, Any] | None:
    """Return the settings with which the study's tables were made, if those are on record."""
    if stamp := _read(out.stamp("aggregate")):
        return stamp["origins"]["aggregate"]["settings"]
    return _read(out.records / "collect.json").get("settings")


def _read(path: Path) -> Record:
    with contextlib.suppress(FileNotFoundError, DamagedError):
        return read_json(path)
    return {}


def _change_since(out: Layout, record: Record) -> str | None:
    """Return what has changed since a step ran, or None."""
    files = record.get("inputs", {}) | record["outputs"]
    for name, content in checksums(out, (out.root / name for name in files)).items():
        if content != files[name]:
            return f"{name} has changed since it was made"
    # The tables of wells are no input of a later screen that has none.
    wells, cohort = record.get("origins", {}).get("wells"), _read(out.stamp("intersect_lines"))
    if wells and cohort and record["written"] < cohort["written"]:
        screen = cohort["origins"]["intersect_lines"]["sources"]["response"]
        if wells["sources"]["response"] != screen:
            return "another screen has been read since"
    return None


def _why_stale_in_format_2(out: Layout, table: Path) -> str | None:
    """Judge a table of format 2, whose records name no files but have a digest of the fits."""
    scores = [out.predictions, out.scores, out.summary, out.tuning]
    comparisons = [out.comparisons, out.ranks, out.calibration, out.line_scores]
    steps = dict.fromkeys(scores + comparisons, "collect") | {out.biomarkers: "biomarkers"}
    if table in steps and (record := _read(out.records / f"{steps[table]}.json")):
        same = record["content"].get("fits") == _format_2_digest(out, record)
        return None if same else "it was made from other data"

    is_read_again = out.stamp("intersect_lines").exists()
    if table in out.files() and (
        is_read_again or _read(out.records / "cohort.json").get("outputs")
    ):
        return "there is no record of it, and the inputs have been read again since"
    return None


def _format_2_digest(out: Layout, record: Record) -> str | None:
    catalog = FitCatalog(out, typed(record["settings"]))
    try:
        folders = catalog.folders()
    except InputError:  # a drug of that run is gone
        return None
    methods = [method for method in catalog.methods if method not in _METHODS_SINCE]
    bases = [catalog.fit_settings(f, method) for f in folders for method in methods]
    as_then = [{key: one[key] for key in one if key not in _ADDED_SINCE} for one in bases]
    return digest([basis | {"revision": 1} for basis in as_then])  # as every method's was
