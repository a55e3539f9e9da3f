"""Plates and curves from Python, with no expression."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from drugscreen.api.frames import as_setting
from drugscreen.core.notes import InputError, log_warnings
from drugscreen.report.curve_outputs import run_curves
from drugscreen.store.layout import DosesLayout
from drugscreen.store.tables import read_table


def curves(
    wells: Any, folder: str | os.PathLike[str] = "curves", **settings: Any
) -> "CurveResults":
    """Normalise plates, judge them and fit their curves, as `drugscreen curves` does.

    Parameters
    ----------
    wells : path or DataFrame
        A file, or a folder of files, in any layout of docs/curves.md.
    folder : path
        Where the tables, the page and the figures are written.
    **settings
        Keys of config/README.md for a screen of wells, such as `min_z_prime` or `compare_to`.

    Returns
    -------
    CurveResults
        That folder.

    Raises
    ------
    InputError
        With the cause and the remedy, if a setting or the file is wrong.

    Examples
    --------
    >>> import pandas as pd
    >>> doses = [0, 0.01, 0.1, 1, 10, 100]
    >>> signals = [2000 / (1 + dose / 0.5) for dose in doses]
    >>> wells = pd.DataFrame({"cell_line": "A375", "drug": "X", "dose": doses, "signal": signals})
    >>> drugscreen.curves(wells).curves.ic50.round(2).tolist()
    [0.5]
    """
    root = Path(folder).expanduser().absolute()
    source = Path(as_setting(wells, root / "inputs", "response")).expanduser()
    _, notes = run_curves(source, root, settings)
    log_warnings(notes)
    return CurveResults(root)


@dataclass(frozen=True)
class CurveResults:
    """The folder that `curves` writes, or a study's of wells. docs/curves.md explains its tables.

    Parameters
    ----------
    folder : Path
        The folder.

    Examples
    --------
    >>> results = drugscreen.CurveResults("curves")
    >>> results.plates.status.tolist(), results.page.name
    (['used'], 'curves.html')
    """

    folder: Path

    @property
    def curves(self) -> pd.DataFrame:
        """A row for each drug and cell line."""
        return read_table(self._out.curves)

    @property
    def experiments(self) -> pd.DataFrame:
        """A row for each experiment of each curve."""
        return _read(self._out.experiments, "Run `curves` again.")

    @property
    def shifts(self) -> pd.DataFrame:
        """A row for each curve that was compared with that of `compare_to`."""
        return _read(self._out.shifts, "Run `curves` with `compare_to`.")

    @property
    def plates(self) -> pd.DataFrame:
        """A row for each plate and cell line."""
        return read_table(self._out.plates)

    @property
    def wells(self) -> pd.DataFrame:
        """A row for each well, with its viability."""
        return read_table(self._out.viability)

    @property
    def drugs(self) -> pd.DataFrame:
        """A row for each drug, with the agreement of its replicates."""
        return read_table(self._out.drugs)

    @property
    def page(self) -> Path:
        """The path of curves.html."""
        return self._out.page

    @property
    def _out(self) -> DosesLayout:
        return DosesLayout(Path(self.folder))


def _read(path: Path, remedy: str) -> pd.DataFrame:
    if not path.exists():
        raise InputError(f"There is no {path}. {remedy}")
    return read_table(path)
