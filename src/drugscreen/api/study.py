"""The workflow and its results, from Python.

The tests run the examples in the order in which they stand here, in one folder.
"""

import logging
import os
import tempfile
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from drugscreen.api.frames import as_config, as_setting
from drugscreen.cohort.annotation import find_drug
from drugscreen.core.notes import InputError, looked_up, unknown
from drugscreen.models.folds import FoldedCohort
from drugscreen.models.registry import gene_methods, known_methods
from drugscreen.models.users_code import fold_tables
from drugscreen.pipeline.launch import implied_by_rank
from drugscreen.pipeline.steps import settings_of_the_tables, why_stale
from drugscreen.pipeline.terminal import run_workflow
from drugscreen.samples.predict import FILES, predict
from drugscreen.samples.stored_models import chosen_models, load_models
from drugscreen.settings import Options, typed
from drugscreen.settings.extra_methods import changed_settings
from drugscreen.store.files import checksum
from drugscreen.store.layout import Layout, RankingLayout
from drugscreen.store.tables import read_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)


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


class Fold(NamedTuple):
    """A fold's data, in the order of scikit-learn's `train_test_split`. Cell lines are the index.

    Parameters
    ----------
    X_train, X_test : DataFrame
        The fold's selected genes, standardised on the training lines. A missing value is 0.
    y_train, y_test : Series
        The responses in their own units, less any batch's shift.

    Examples
    --------
    >>> fold = drugscreen.load("results").fold("Simulated-1", 1)
    >>> len(fold.X_test) == len(fold.y_test)
    True
    """

    X_train: pd.DataFrame
    X_test: pd.DataFrame
    y_train: pd.Series
    y_test: pd.Series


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
            Its path in the folder, without its suffix, such as `ranks` or `transfer/scores`.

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
        path = self._current(name)
        return read_table(path) if path.suffix == ".tsv" else pd.read_parquet(path)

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
    def all_associations(self) -> pd.DataFrame:
        """Every gene's test against every drug, with the columns of `associations`."""
        return self.table("all_associations")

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

    def plot(self, gene: str, drug: str, ax: "Axes | None" = None) -> "Figure":
        """Plot any gene against any drug.

        Parameters
        ----------
        gene, drug : str
            Their names, in any case and punctuation. `BRAF` also finds `BRAF [mutation]`.
        ax : matplotlib.axes.Axes, optional
            Draw into these axes, and not a new figure. They take just one of the gene's features.

        Returns
        -------
        matplotlib.figure.Figure
            A point for each cell line, and a panel for each of the gene's features. Its title
            has the test's n, effect and q.

        Examples
        --------
        >>> figure = results.plot("simgene1", "simulated 1")
        >>> figure.axes[0].get_xlabel()
        'SIMGENE1'
        >>> figure.savefig("gene.png")
        """
        from drugscreen.report.figures.genes import gene_against_drug

        if not (out := Layout(self.folder)).cohort.exists():
            raise InputError(f"{out.data} is missing, and holds the values to plot. Run again.")
        is_tested = out.all_associations.exists() and not why_stale(out, out.all_associations)
        return gene_against_drug(out, gene, drug, ax, is_tested)

    def fold(self, drug: str, k: int, method: str | None = None) -> "Fold":
        """Return a fold's training and test data, as an estimator of `extra_methods` gets them.

        Parameters
        ----------
        drug : str
            Its name, in any case and punctuation.
        k : int
            The fold, as the column `fold` of the tables numbers it.
        method : str, optional
            One of `extra_methods`, if that has its own `n_genes`.

        Returns
        -------
        Fold
            `X_train`, `X_test`, `y_train` and `y_test`.

        Examples
        --------
        >>> results = drugscreen.load("results")
        >>> X_train, X_test, y_train, y_test = results.fold("Simulated-1", 1)
        >>> X_train.index.intersection(X_test.index).tolist()
        []
        """
        out = Layout(self.folder)
        self._current("predictions")  # or else the folds may be others than the tables have
        if not (out.cohort.exists() and (recorded := settings_of_the_tables(out))):
            raise InputError(f"{self.folder} lacks the record of its folds. Run again.")
        settings, cohort = typed(recorded), FoldedCohort(out)
        drug_id = find_drug(drug, cohort.description).id
        folds = range(1, cohort.description.n_folds(settings) * settings.repeats + 1)
        if k not in folds:
            raise unknown("fold", k, folds)
        training, held = cohort.split(drug_id, int(k), settings)
        if method:
            entry = looked_up("method", method, known_methods(settings)).entry
            training = training.with_settings(changed_settings(entry))
        X_train, X_test, y_train = fold_tables(cohort, training, held)
        y = cohort.responses[drug_id]
        if not cohort.classes:
            y = y - cohort.relations.batch_shifts(y, ~cohort.in_fold(drug_id, k, settings))
        return Fold(X_train, X_test, y_train, pd.Series(y[held], X_test.index, name=y_train.name))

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
        suffix = ".parquet" if name == Layout("").all_associations.stem else ".tsv"
        if not (path := self.folder / f"{name}{suffix}").exists():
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


def rank(
    samples: Any, *, sample_kind: str | None = None, cores: int | str = "all", **settings: Any
) -> "Ranking":
    """Rank a screen's drugs for each sample, as `drugscreen rank` does.

    Parameters
    ----------
    samples : path, URL, DataFrame or AnnData
        Their gene expression. One sample is enough.
    sample_kind : {"cell_line", "organoid", "xenograft", "tumour"}
        What they are; it must be given. Only cell lines get recommendations, percentiles and
        intervals.
    cores : int or "all"
        How many jobs may run at once.
    **settings
        Any keys of config/README.md. Without `response`, GDSC2 is downloaded and used.

    Returns
    -------
    Ranking
        The results folder.

    Raises
    ------
    InputError
        With the cause and the remedy, if a setting or file is wrong or the run fails.

    Examples
    --------
    >>> screen = {"expression": "simulated:expression", "response": "simulated:response"}
    >>> samples = "simulated:expression"
    >>> ranking = drugscreen.rank(samples, sample_kind="cell_line", **screen, n_folds=3)
    >>> ranking.table["rank"].head(3).tolist()
    [1, 2, 3]
    """
    config = as_config({**settings, "new_expression": samples, "sample_kind": sample_kind})
    config |= implied_by_rank(config["new_expression"], config)
    return Ranking(run_workflow(["rank"], config, cores))


@dataclass(frozen=True)
class Ranking:
    """A results folder in which `rank` has run. docs/ranking.md explains its tables.

    Parameters
    ----------
    folder : Path
        The folder.

    Examples
    --------
    >>> ranking = drugscreen.Ranking("results")
    >>> ranking.genes.query("drug == 'Simulated-1'").gene.value_counts().index[0]
    'SIMGENE1'
    >>> ranking.page.name
    'ranking.html'
    """

    folder: Path

    @property
    def table(self) -> pd.DataFrame:
        """A row for each sample and drug, the most promising first."""
        return self._read(self._out.table)

    @property
    def genes(self) -> pd.DataFrame:
        """For each sample and drug, the genes that moved the prediction most."""
        return self._read(self._out.genes)

    @property
    def pathways(self) -> pd.DataFrame:
        """A row for each sample and pathway."""
        return self._read(self._out.pathways)

    @property
    def similar_lines(self) -> pd.DataFrame:
        """The screened lines that are most like each sample."""
        return self._read(self._out.similar_lines)

    @property
    def page(self) -> Path:
        """The path of ranking.html."""
        return self._out.page

    @property
    def _out(self) -> RankingLayout:
        return Layout(self.folder).ranking

    def _read(self, path: Path) -> pd.DataFrame:
        if why := why_stale(Layout(self.folder), path) if path.exists() else "it is not there":
            raise InputError(f"{path} cannot be used: {why}. Run `rank` again.")
        return read_table(path)
