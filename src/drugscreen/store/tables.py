"""Writing and reading the result tables."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from drugscreen.store.files import atomic

_ROWS_AT_ONCE = 50_000

# Read as text, so that a line called 697 or a drug called NA keeps its name.
_TEXT = [
    "best_match", "finding", "namesake", "pathway", "screened_as", "similar_line", "target",
    "cell_line", "dead_control", "description", "drug", "ec50_bound", "entrez_id",
    "expression_name", "fit", "folder", "gec50_bound", "gene", "gr50_bound", "gr_fit", "match",
    "harmonized", "high_in", "ic50_bound", "live_control", "method", "new_drug", "new_gene",
    "other", "plate", "reason", "reference_drug", "replicate", "response_name", "status", "symbol",
    "tested_first", "tissue", "type", "unit", "units", "verdict", "warning", "well",
    "claim", "paper", "this_run", "rule", "study",
    "compared_to", "experiment", "fold_bound", "gr_misfit", "misfit", "replicates",
    "alternatives", "batch", "group", "lower_bound", "upper_bound", "evidence",
    "alternative_symbols", "ensembl_id", "advice", "tissue_from", "synonyms", "chosen",
]  # fmt: skip


def write_table(path: Path | IO[bytes], table: pd.DataFrame) -> None:
    """Write a table as TSV, whole or not at all, with booleans as `true` and `false`."""
    with atomic(path) if isinstance(path, Path) else nullcontext(path) as part:
        _with_words_for_booleans(table).to_csv(part, sep="\t", index=False, lineterminator="\n")


def write_long_table(path: Path, table: pd.DataFrame) -> None:
    """Write a table as `write_table` does, but faster. Each column must be of one type."""
    with writing_rows(path, list(table.columns)) as add:
        for start in range(0, len(table), _ROWS_AT_ONCE):
            add(pa.Table.from_pandas(table[start : start + _ROWS_AT_ONCE], preserve_index=False))


@contextmanager
def writing_rows(path: Path, headings: Sequence[str]) -> Iterator[Callable[[pa.Table], object]]:
    """Write a TSV whole or not at all, and yield a function that adds rows to it.

    Arrow turns numbers into text several times faster than pandas. Its own writer would put every
    name in quotes.
    """

    def add(table: pa.Table) -> None:
        rows = pc.binary_join_element_wise(*map(_as_cells, table.columns), "\t")
        file.write("\n".join([*rows.to_pylist(), ""]))

    with atomic(path) as part, part.open("w", encoding="utf-8", newline="") as file:
        file.write("\t".join(headings) + "\n")
        yield add


def _as_cells(column: pa.ChunkedArray) -> pa.ChunkedArray:
    cells = column.cast(pa.string()).fill_null("")
    if pa.types.is_floating(column.type):  # a whole one keeps its point, and so its type
        is_whole = pc.ascii_is_decimal(pc.ascii_ltrim(cells, "-"))
        return pc.if_else(is_whole, pc.binary_join_element_wise(cells, ".0", ""), cells)
    if pa.types.is_primitive(column.type):
        return cells
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(cells, '["\t\r\n]'), quoted, cells)


@contextmanager
def writing_parquet(path: Path, schema: pa.Schema) -> Iterator[Callable[[pa.Table], object]]:
    """Write a parquet file whole or not at all, and yield a function that adds a row group."""
    from pyarrow.parquet import ParquetWriter

    recurring = [field.name for field in schema if field.type != pa.float64()]
    with (
        atomic(path) as part,
        part.open("wb") as file,
        ParquetWriter(file, schema, use_dictionary=recurring) as writer,
    ):
        yield lambda table: writer.write_table(table, row_group_size=len(table))


def write_csv(file: IO[bytes], table: pd.DataFrame) -> None:
    """Write a table as CSV for a spreadsheet. Text that would be a formula gets a `'` before it."""
    table = _with_words_for_booleans(table)
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].replace(r"^(\s*[=+\-@])", r"'\1", regex=True)
    table.to_csv(file, index=False, lineterminator="\n")


def _with_words_for_booleans(table: pd.DataFrame) -> pd.DataFrame:
    table = table.copy(deep=False)  # `assign` would copy every column
    for name in table.select_dtypes(bool):
        table[name] = table[name].map({True: "true", False: "false"})
    return table


def read_table(path: Path, exactly: bool = False) -> pd.DataFrame:
    """Read a result table. Names stay text, and only an empty cell is a missing number.

    `exactly` keeps every bit of a number, and holds text as categories, which are smaller.
    """
    numbers = pd.read_csv(path, sep="\t", nrows=0).columns.difference(_TEXT)
    return pd.read_csv(
        path,
        sep="\t",
        dtype=dict.fromkeys(_TEXT, "category" if exactly else str),
        keep_default_na=False,
        low_memory=exactly,
        na_values={name: [""] for name in numbers},
        float_precision="round_trip" if exactly else None,
    )
