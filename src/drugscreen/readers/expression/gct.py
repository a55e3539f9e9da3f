"""Expression in the GCT format, versions 1.2 and 1.3."""

from dataclasses import replace
from itertools import islice

import numpy as np

from drugscreen.core.errors import InputError
from drugscreen.core.matrix import Matrix
from drugscreen.core.names import text
from drugscreen.readers.tables import files
from drugscreen.readers.tables.bulk import read_bulk
from drugscreen.readers.tables.files import File
from drugscreen.readers.tables.matrix_body import plain_body, read_body
from drugscreen.readers.tables.table import Row, text_table, used_width


def read_gct(file: File, delimiter: str, decimal: str | None) -> Matrix:
    """Read a GCT file, and check that it holds as many values as it declares."""
    table = text_table(file, delimiter)
    rows = table.rows()
    top = list(islice(rows, 3))
    version, genes, samples, gene_labels, sample_labels = _declaration(file, top)
    leading, width = 1 + gene_labels, used_width(top[2][1])
    header_rows = [top[2], *islice(rows, sample_labels)]
    about, last = [table.fitted(row, width) for row in header_rows[1:]], header_rows[-1][0]
    bulk = read_bulk(table, last, width, range(leading, width), np.float32, decimal)
    plain = plain_body(bulk, range(leading))
    matrix = read_body(table, top[2], rows, leading, decimal, np.float32, body=plain)
    if (held := matrix.values.shape) != (genes, samples):
        cause = "is cut short" if held[0] < genes or held[1] < samples else "is inconsistent"
        raise InputError(
            f"{file.path} {cause}: line {top[1][0]} declares {genes:,} × {samples:,} values, but "
            f"it holds {held[0]:,} × {held[1]:,}. Fetch it again, or correct that line."
        )
    extra = {text(cells[0]): [text(cell) for cell in cells[leading:]] for cells in about}
    return replace(
        matrix, columns=matrix.columns | extra, oriented=True, layout=f"GCT {version[1:]}"
    )


def _declaration(file: File, top: list[Row]) -> tuple[str, int, int, int, int]:
    """Return the version, and the counts of genes, samples, and the labels of each."""
    version = text(top[0][1][0])
    if version not in ("#1.2", "#1.3"):
        raise InputError(f"{file.path} is GCT {version}. Convert it to GCT 1.2 or 1.3.")
    sizes = " ".join(map(text, top[1][1])).split() if len(top) == 3 else []
    wanted = 2 if version == "#1.2" else 4
    if len(sizes) != wanted or not all(size.isdecimal() for size in sizes):
        raise InputError(
            f"{file.path}: the second line of GCT {version} must hold {wanted} counts, and the "
            "third the header. Export the file again."
        )
    genes, samples, *label_counts = map(int, sizes)
    gene_labels, sample_labels = label_counts or (1, 0)  # 1.2 has just a description of each gene
    if genes * samples > files.MAX_VALUES:
        raise files.too_large(file.path, "values", files.MAX_VALUES)
    return version, genes, samples, gene_labels, sample_labels
