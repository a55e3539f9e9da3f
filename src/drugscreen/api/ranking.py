"""Ranked drugs for new samples, from Python."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from drugscreen.api.frames import as_config
from drugscreen.api.study import why_stale
from drugscreen.core.notes import InputError
from drugscreen.pipeline.launch import implied_by_rank
from drugscreen.pipeline.terminal import run_workflow
from drugscreen.store.layout import Layout, RankingLayout
from drugscreen.store.tables import read_table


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
