"""Turning Python's values into a config. A DataFrame becomes a file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from drugscreen.core.headings import NAMING
from drugscreen.core.names import loose
from drugscreen.store.files import atomic, sha256

_LISTS = ("drugs", "folds", "methods")  # a Series given for one of these is a list, and not data


def as_config(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return these settings as a config file would hold them. Data go into the results folder."""
    inputs = Path(given.get("results", "results")).expanduser() / "inputs"
    return {key: as_setting(value, inputs, key) for key, value in given.items()}


def as_setting(value: Any, folder: Path, name: str) -> Any:
    """Return a value as a config would hold it. Data are written below `folder`, as a path."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, pd.Series) and name not in _LISTS:
        value = value.to_frame()
    if isinstance(value, pd.DataFrame) or hasattr(value, "write_h5ad"):
        return str(_stored(value, folder, name))
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, range | set):
        return list(value)
    return value


def _stored(data: Any, folder: Path, name: str) -> Path:
    draft = folder / f".{name}"
    with atomic(draft) as part:
        _write(data, part)
    path = folder / sha256(draft)[:12] / name
    path.parent.mkdir(exist_ok=True)
    return draft.replace(path)


def _write(data: Any, path: Path) -> None:
    if not isinstance(data, pd.DataFrame):
        data.write_h5ad(path)
        return
    plain_columns = data.columns.nlevels == 1 and data.columns.is_unique
    if plain_columns and all(dtype.kind == "f" for dtype in data.dtypes):
        data.rename(columns=str, index=str).to_parquet(path)  # far quicker, for expression
    else:
        data.to_csv(path, index=not _is_numbered(data))


def _is_numbered(data: pd.DataFrame) -> bool:
    """Return whether the index only numbers the rows, because a column names them."""
    if any(data.index.names) or data.index.dtype.kind != "i":
        return False
    first = data.iloc[:, 0] if data.shape[1] else pd.Series()
    has_names = pd.api.types.is_string_dtype(first) and first.is_unique
    return has_names or any(loose(str(heading)) in {*NAMING, "id"} for heading in data.columns)
