"""Expression in formats that have a name: GEO's series matrix, GCT, h5ad and Golub's table."""

import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from drugscreen.core.headings import CELL_LINE, DESCRIPTION, GENE, TISSUE
from drugscreen.core.matrix import Labels, Matrix, Remarks, add_remarks
from drugscreen.core.names import loose, text
from drugscreen.core.notes import InputError, some
from drugscreen.readers.tables import files
from drugscreen.readers.tables.body import plain_body, read_body, read_bulk
from drugscreen.readers.tables.columns import may_give_relations
from drugscreen.readers.tables.files import File, open_file
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.readers.tables.table import (
    Row,
    Table,
    only_table,
    open_tables,
    text_table,
    used_width,
)
from drugscreen.settings import Options

BEGIN, END = "!series_matrix_table_begin", "!series_matrix_table_end"


def read_series_matrix(file: File, delimiter: str, decimal: str | None) -> Matrix:
    """Read a GEO series matrix.

    The samples are labelled by title, accession, and any `cell line:` or `tissue:` that is given.
    """
    table = text_table(file, delimiter)
    rows = table.rows()
    samples = _sample_lines(table, rows)
    matrix = _read_values(table, _until_the_end(table, rows), decimal)
    labels = _sample_labels(matrix, samples)
    return replace(matrix, columns=labels, oriented=True, layout="a GEO series matrix")


def _sample_lines(table: Table, rows: Iterator[Row]) -> list[tuple[str, list[str]]]:
    """Read up to the table's first line. Return the tag and cells of each line about samples."""
    samples: list[tuple[str, list[str]]] = []
    for _, cells in rows:
        if (tag := text(cells[0]).lower()) == BEGIN:
            return samples
        if tag.startswith("!sample_"):
            samples.append((tag, [text(cell) for cell in cells[1:]]))
    raise InputError(
        f"{table.place()} has no {BEGIN} line: it is cut short, or is not a series matrix. Fetch "
        "the series matrix again."
    )


def _until_the_end(table: Table, rows: Iterator[Row]) -> Iterator[Row]:
    previous = next(rows, None)
    while previous and text(previous[1][0]).lower() != END:
        if (following := next(rows, None)) is None:  # look ahead: a cut row is only a symptom
            break
        yield previous
        previous = following
    if not previous or text(previous[1][0]).lower() != END:
        raise InputError(f"{table.place()} is cut short: it has no {END} line. Fetch it again.")
    if extra := next(rows, None):
        raise InputError(f"{table.place(extra[0])} follows {END}. Give one series in a file.")


def _read_values(table: Table, rows: Iterator[Row], decimal: str | None) -> Matrix:
    if header := next(rows, None):
        width = used_width(header[1])
        bulk = read_bulk(table, header[0], width, range(1, width), np.float32, decimal, END)
        plain = plain_body(bulk, [0])
        if plain and END in map(str.lower, plain.labels[0]):
            plain = None
        matrix = read_body(table, header, rows, 1, decimal, np.float32, body=plain)
        if matrix.values.size:
            return matrix
    raise InputError(
        f"{table.place()}: the table is empty, as it is for GEO's sequencing series. Use the "
        "expression table among the series' supplementary files."
    )


def _sample_labels(matrix: Matrix, samples: list[tuple[str, list[str]]]) -> Labels:
    accessions = matrix.columns["header"]
    labels: Labels = {"title": [], "accession": accessions}
    for tag, cells in samples:
        filled = [cell for cell in cells if cell]
        if tag == "!sample_title":
            if len(filled) != len(accessions):
                raise InputError(
                    f"{matrix.source}: !Sample_title names {len(filled)} samples, but the table "
                    f"has {len(accessions)}. Fetch the file again."
                )
            labels["title"] = filled
        elif tag == "!sample_geo_accession" and filled != accessions:
            raise InputError(
                f"{matrix.source}: !Sample_geo_accession differs from the table's header, so the "
                "titles cannot be trusted. Fetch the file again."
            )
        elif tag.startswith("!sample_characteristics"):
            for i, cell in enumerate(cells[: len(accessions)]):
                key, _, value = cell.partition(":")
                if key.lower() in ("cell line", "tissue"):
                    labels.setdefault(key.lower(), [""] * len(accessions))[i] = text(value)
    return {heading: names for heading, names in labels.items() if names}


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


def read_h5ad(file: File, options: Options | None = None) -> Matrix:
    """Read the matrix X of an AnnData file, with genes in rows."""
    try:
        import anndata
    except ImportError:
        raise InputError(
            f"{file.path} is HDF5. To read AnnData's h5ad, install the package anndata, which is "
            "this one's extra `h5ad`."
        ) from None
    try:
        if file.member:  # HDF5 is read by jumping about, which a packed file does not allow
            with file.binary() as stream:
                data = anndata.read_h5ad(io.BytesIO(stream.read()))
        else:
            data = anndata.read_h5ad(file.path, backed="r")
        if data.n_obs * data.n_vars > files.MAX_VALUES:
            raise files.too_large(file.path, "values", files.MAX_VALUES)
        X = data.X[:]
        data.file.close()
    except InputError:
        raise
    except Exception as error:  # h5py and anndata raise many kinds
        raise InputError(
            f"{file.path} is not AnnData with a matrix X ({error}). Write it again with write_h5ad."
        ) from None
    values = np.asarray(X.toarray() if hasattr(X, "toarray") else X, np.float32).T
    if np.isinf(values).any():
        gene, sample = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"{file.path}: {data.var_names[gene]!r} is infinite in {data.obs_names[sample]!r}. "
            "Correct it, or make it NaN."
        )

    def labels(frame: Any, name: str, usual: set[str]) -> Labels:
        columns = {name: frame.index} | {key: frame[key] for key in frame if loose(key) in usual}
        return {key: _texts(column) for key, column in columns.items()}

    genes = labels(data.var, "var_names", {*GENE, *DESCRIPTION, "geneids"})
    relations = [loose(key) for key in data.obs if may_give_relations(key, options or Options())]
    lines = labels(data.obs, "obs_names", {*CELL_LINE, *TISSUE, *relations})
    remarks = Remarks()
    for key in data.obs.columns.difference(list(lines)):
        for names in lines.values():
            add_remarks(remarks, key, names, _texts(data.obs[key]))
    layout = "AnnData's matrix X"
    return Matrix(str(file.path), values, genes, lines, True, layout=layout, remarks=remarks)


def _texts(column: Any) -> list[str]:
    """Return a column of pandas as names. A nullable one's missing values cannot be compared."""
    return [text(cell) for cell in column.astype(object).to_numpy(object, na_value=None)]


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
