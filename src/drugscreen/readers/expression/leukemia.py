"""Golub's leukemia data as Efron and Hastie give them: genes in rows, diagnoses in the header."""

from pathlib import Path

import numpy as np

from drugscreen.core.errors import InputError, some
from drugscreen.core.names import text
from drugscreen.readers.tables.files import open_file
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.readers.tables.table import only_table, open_tables


def read_leukemia(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Read the expression as patients × genes, and a response that is 1 for AML and 0 for ALL."""
    table = only_table(open_tables(open_file(path)))
    rows, numbers = table.rows(), Numbers(table, None)
    header = [text(cell) for cell in next(rows)[1]]
    kinds = [name[:3] for name in header]
    if set(kinds) != {"ALL", "AML"}:
        raise InputError(
            f"{path}: the header must give ALL or AML for each patient, not {some(header)}. Set "
            "`leukemia` to leukemia_small.csv."
        )
    genes = []
    for row in rows:
        genes.append(numbers.read(table.fitted(row, len(header)), row[0], header))
        if np.isnan(genes[-1]).any():
            raise InputError(f"{table.place(row[0])} has a missing value. Fetch the file again.")
    numbers.finish()
    return np.transpose(genes), np.equal(kinds, "AML").astype(float)
