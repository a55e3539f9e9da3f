"""The result tables."""

from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from drugscreen.store.files import atomic

# Read as text, so that a line called 697 or a drug called NA keeps its name.
_TEXT = [
    "cell_line", "description", "drug", "entrez_id", "expression_name", "folder", "gene", "match",
    "harmonized", "high_in", "method", "new_drug", "new_gene", "other",
    "reason", "reference_drug", "response_name", "symbol", "tested_first", "tissue", "units",
    "verdict", "warning",
]  # fmt: skip


def write_table(path: Path | BinaryIO, table: pd.DataFrame) -> None:
    flags = {
        name: table[name].map({True: "true", False: "false"}) for name in table.select_dtypes(bool)
    }
    with atomic(path) if isinstance(path, Path) else nullcontext(path) as part:
        table.assign(**flags).to_csv(part, sep="\t", index=False, lineterminator="\n")


def read_table(path: Path) -> pd.DataFrame:
    numbers = pd.read_csv(path, sep="\t", nrows=0).columns.difference(_TEXT)
    return pd.read_csv(
        path,
        sep="\t",
        dtype=dict.fromkeys(_TEXT, str),
        keep_default_na=False,
        low_memory=False,
        na_values={name: [""] for name in numbers},
    )
