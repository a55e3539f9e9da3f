"""Expression with a row for each gene and sample."""

import numpy as np

from drugscreen.errors import InputError, some
from drugscreen.readers import files, headings
from drugscreen.readers.headings import CELL_LINE, EXPRESSION, GENE
from drugscreen.readers.long import Header, Rows, headers, load, pivot, refuse_unlike_repeats
from drugscreen.readers.matrix import Matrix
from drugscreen.readers.names import loose, stated
from drugscreen.readers.notes import Code, Pooled, info, warning
from drugscreen.readers.numbers import Numbers
from drugscreen.readers.quality_flags import is_flag_heading
from drugscreen.readers.roles import Claims, Role
from drugscreen.readers.spare_columns import claim_descriptions, without_failed_rows
from drugscreen.readers.tables import Table
from drugscreen.settings import Options


def expression_header(table: Table) -> Header | None:
    """Find a header with a column of genes and one of samples. A matrix has none."""
    return next((h for h in headers(table) if h.find(None, GENE) and h.find(None, CELL_LINE)), None)


def read_long_expression(header: Header, options: Options) -> Matrix:
    """Read a table with a row for each gene and sample. Repeated rows are averaged."""
    table, names, claims = header.table, header.names, _columns(header, options)
    genes, lines, (value,) = (claims.of(role) for role in (Role.GENE, Role.CELL_LINE, Role.VALUES))
    labels = claims.of(Role.CELL_LINE, Role.TISSUE)
    choice = f"The values of {table.file.path.name} are its column {names[value]!r}."
    if others := claims.free(header.find(None, EXPRESSION)):
        choice += f" `expression_column` can choose {some(names[i] for i in others)} instead."
    claims.claim(Role.FIGURE, others)
    notes = [*table.file.notes, info(Code.LAYOUT, choice)]

    numbers, words = {value: Numbers(table, options.decimal)}, genes + labels + claims.free()
    rows = load(header, words, numbers, (genes[0], lines[0]), files.MAX_VALUES)
    rows = without_failed_rows(rows, claims, notes)
    rows.require_names(genes)
    rows.require_names(lines)
    (gene, gene_rows), (line, line_rows) = rows.groups(genes), rows.groups(labels)
    values = rows.values[value]
    _refuse_several_units(rows, claims)
    claim_descriptions(rows, claims, [gene, line])
    if "all" in (options.average_over or ()):
        claims.claim(Role.REPLICATE, claims.free())
    refuse_unlike_repeats(rows, [gene, line], values, claims.free(), "keep the rows of one kind")
    if unknown := [names[i] for i in claims.free()]:
        text = f"{table.file.path.name}: the columns {some(unknown, 30)} are not understood."
        notes.append(warning(Code.COLUMNS, text))
    mean, repeats = pivot(gene, line, values, (len(gene_rows), len(line_rows)))
    if repeats:
        notes.append(Pooled(f"{repeats:,} gene and sample pairs were repeated, and averaged."))

    # The order of genes settles ties in a fit, and that of a long table's rows must not.
    order = np.lexsort(list(rows.labels(genes, gene_rows).values())[::-1])
    return Matrix(
        source=table.place(),
        values=mean[order].astype(np.float32),
        rows=rows.labels(genes, gene_rows[order]),
        columns=rows.labels(labels, line_rows),
        oriented=True,
        notes=notes,
        layout="long, a row for each gene and sample",
        roles=claims.listing(),
    )


def _columns(header: Header, options: Options) -> Claims:
    claims, chosen = Claims(header), options.expression_column
    claims.claim_by_setting(Role.VALUES, "expression_column", chosen)
    claims.claim(Role.GENE, header.find(None, GENE))
    claims.claim(Role.CELL_LINE, header.find(None, CELL_LINE))
    claims.claim(Role.TISSUE, header.find(None, headings.TISSUE), most=1)
    averaged = [i for name in options.average_over or () for i in header.find(name)]
    claims.claim(Role.REPLICATE, header.like(headings.REPEAT) + averaged)
    claims.claim(Role.FIGURE, header.like(headings.QUALITY))
    claims.claim(Role.NOTE, header.like(headings.NOTE))
    if not chosen:
        flags = [i for i, name in enumerate(header.names) if is_flag_heading(name)]
        _, numeric = header.spare(claims.of(*Role) + flags)
        claims.claim(
            Role.VALUES, header.require("expression_column", None, EXPRESSION, numeric)[:1]
        )
    return claims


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
