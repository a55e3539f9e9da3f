"""Expression with a row for each gene and sample."""

import numpy as np

from drugscreen.core import headings
from drugscreen.core.grouping import pivot
from drugscreen.core.headings import CELL_LINE, EXPRESSION, GENE
from drugscreen.core.matrix import Matrix, Role
from drugscreen.core.names import loose, stated
from drugscreen.core.notes import Code, InputError, Note, Pooled, info, some, warning
from drugscreen.readers.tables import files
from drugscreen.readers.tables.columns import (
    Claims,
    claim_descriptions,
    flag_columns,
    line_remarks,
    relation_labels,
    without_failed_rows,
)
from drugscreen.readers.tables.long import Header, Rows, headers, load, refuse_unlike_repeats
from drugscreen.readers.tables.numbers import Numbers, is_text
from drugscreen.readers.tables.table import Table
from drugscreen.settings import Options

_DISTINCT_GENES = 0.6  # of its rows; a table with fewer has several rows for each gene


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
        _, numeric = header.spare(claims.of(*Role) + flags)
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
