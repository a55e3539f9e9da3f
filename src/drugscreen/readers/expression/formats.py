"""Expression that is no plain matrix: GEO's series matrix, GCT, h5ad, Golub's, or a long table.

GEOparse returns no samples for a series matrix, and no error, so those are read here.
"""

import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from drugscreen.core import headings
from drugscreen.core.headings import CELL_LINE, DESCRIPTION, EXPRESSION, GENE, TISSUE
from drugscreen.core.matrix import Labels, Matrix, Remarks, Role, add_remarks
from drugscreen.core.names import loose, stated, text, used_width
from drugscreen.core.notes import Code, InputError, Note, Pooled, info, some, warning
from drugscreen.core.statistics import pivot
from drugscreen.readers.tables import files
from drugscreen.readers.tables.body import plain_body, read_body, read_bulk
from drugscreen.readers.tables.columns import (
    Claims,
    claim_descriptions,
    flag_columns,
    line_remarks,
    may_give_relations,
    relation_labels,
    without_failed_rows,
)
from drugscreen.readers.tables.files import File, open_file
from drugscreen.readers.tables.long import Header, Rows, headers, load, refuse_unlike_repeats
from drugscreen.readers.tables.numbers import Numbers, is_text
from drugscreen.readers.tables.table import Row, Table, only_table, open_tables, text_table
from drugscreen.settings import Options

BEGIN, END = "!series_matrix_table_begin", "!series_matrix_table_end"

_DISTINCT_GENES = 0.6  # of its rows; a table with fewer has several rows for each gene


def read_series_matrix(file: File, delimiter: str, decimal: str | None) -> Matrix:
    """Read a GEO series matrix.

    The samples are labelled by title, accession, and any `cell line:` or tissue that is given.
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
                if key.lower() == "cell line" or loose(key) in TISSUE:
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


def expression_header(table: Table) -> Header | None:
    """Find a header with a column of genes and one of samples. A matrix has none."""
    for header in headers(table):
        genes, lines = header.find(None, GENE), header.find(None, CELL_LINE)
        if genes and any(_names_samples(header, i, genes[0]) for i in lines):
            return header
    return None


def _names_samples(header: Header, column: int, genes: int) -> bool:
    """Return whether a column names samples, and is not itself a sample called `Model`."""
    cells, gene_cells = header.first_cells(column), header.first_cells(genes)
    return (
        any(map(is_text, cells))
        or loose(header.names[column]) in headings.IDENTITY
        or bool(header.find(None, EXPRESSION))
        or len(set(cells)) <= 1
        or len(set(gene_cells)) < _DISTINCT_GENES * len(gene_cells)
    )


def read_long_expression(header: Header, options: Options) -> Matrix:
    """Read a table with a row for each gene and sample. Repeated rows are averaged."""
    claims, notes = _columns(header, options), list(header.table.file.notes)
    _note_the_values(claims, notes)
    rows = _loaded(claims, options, notes)
    genes, labels = claims.of(Role.GENE), claims.of(Role.CELL_LINE, Role.TISSUE)
    (gene, gene_rows), (line, line_rows) = rows.groups(genes), rows.groups(labels)
    values = rows.values[claims.of(Role.VALUES)[0]]
    relations = relation_labels(rows, claims, line, np.zeros_like(line), options)
    _account_for_the_rest(rows, claims, [gene, line], options, notes)
    mean, repeats = pivot(gene, line, values, (len(gene_rows), len(line_rows)))
    if repeats:
        notes.append(Pooled(f"{repeats:,} gene and sample pairs were repeated, and averaged."))
    # The order of genes settles ties in a fit, and that of a long table's rows must not.
    order = np.lexsort(list(rows.labels(genes, gene_rows).values())[::-1])
    return Matrix(
        source=header.table.place(),
        values=mean[order].astype(np.float32),
        rows=rows.labels(genes, gene_rows[order]),
        columns=rows.labels(labels, line_rows) | relations,
        oriented=True,
        notes=notes,
        layout="long, a row for each gene and sample",
        roles=claims.listing(),
        remarks=line_remarks(rows, claims, line, np.zeros_like(line)),
    )


def _columns(header: Header, options: Options) -> Claims:
    claims, chosen = Claims(header), options.expression_column
    claims.claim_by_setting(Role.VALUES, "expression_column", chosen)
    claims.claim(Role.GENE, header.find(None, GENE) + header.like(headings.TRANSCRIPT))
    claims.claim(Role.CELL_LINE, header.find(None, CELL_LINE))
    claims.claim(Role.TISSUE, header.find(None, headings.TISSUE), most=1)
    averaged = [i for name in options.average_over or () for i in header.find(name)]
    claims.claim(Role.REPLICATE, header.like(headings.REPEAT) + averaged)
    claims.claim(Role.FIGURE, header.like(headings.QUALITY))
    claims.claim(Role.NOTE, header.like(headings.NOTE))
    if not chosen:
        flags = flag_columns(header.names)
        _, numeric = header.unclaimed(claims.of(*Role) + flags)
        claims.claim(
            Role.VALUES, header.require("expression_column", None, EXPRESSION, numeric)[:1]
        )
    return claims


def _note_the_values(claims: Claims, notes: list[Note]) -> None:
    """Say which column holds the values, and leave aside any others that could."""
    header, (name,) = claims.header, claims.headings(Role.VALUES)
    choice = f"The values of {header.table.file.path.name} are its column {name!r}."
    if others := claims.claim(Role.FIGURE, header.find(None, EXPRESSION)):
        choice += (
            f" `expression_column` can choose {some(header.names[i] for i in others)} instead."
        )
    notes.append(info(Code.LAYOUT, choice))


def _loaded(claims: Claims, options: Options, notes: list[Note]) -> Rows:
    """Load the rows that passed any quality flags. Each must name its gene and sample."""
    header, genes, lines = claims.header, claims.of(Role.GENE), claims.of(Role.CELL_LINE)
    numbers = {claims.of(Role.VALUES)[0]: Numbers(header.table, options.decimal)}
    words = claims.of(Role.GENE, Role.CELL_LINE, Role.TISSUE, Role.REPLICATE, Role.NOTE)
    words += claims.free()
    rows = load(header, words, numbers, (genes[0], lines[0]), files.MAX_VALUES)
    rows = without_failed_rows(rows, claims, notes)
    rows.require_names(genes)
    rows.require_names(lines)
    return rows


def _account_for_the_rest(
    rows: Rows, claims: Claims, keys: list[np.ndarray], options: Options, notes: list[Note]
) -> None:
    """Give the remaining columns a role. `keys` are each row's gene and sample."""
    _refuse_several_units(rows, claims)
    claim_descriptions(rows, claims, keys)
    if "all" in (options.average_over or ()):
        claims.claim(Role.REPLICATE, claims.free())
    refuse_unlike_repeats(rows, keys, rows.values[claims.of(Role.VALUES)[0]], claims.free())
    if unknown := [claims.header.names[i] for i in claims.free()]:
        text = f"{rows.table.file.path.name}: the columns {some(unknown, 30)} are not understood."
        notes.append(warning(Code.COLUMNS, text))


def _refuse_several_units(rows: Rows, claims: Claims) -> None:
    """Refuse a mixture of units: TPM, FPKM and counts cannot be converted to each other."""
    for i in claims.claim(Role.UNIT, claims.header.like(headings.UNIT)):
        units = {
            loose(unit): unit for unit in rows.words[i].at(rows.groups([i])[1]) if stated(unit)
        }
        if len(units) > 1:
            raise InputError(
                f"{rows.table.place()}: the column {rows.words[i].heading!r} has the units "
                f"{some(units.values())}, which cannot be converted. Keep the rows of one."
            )
