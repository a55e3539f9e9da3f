"""Expression with a row for each gene and sample."""

import numpy as np

from drugscreen.errors import some
from drugscreen.readers import files
from drugscreen.readers.headings import CELL_LINE, EXPRESSION, GENE, QUALITY, REPEAT, TISSUE
from drugscreen.readers.long import Header, headers, load, pivot, refuse_unlike_repeats
from drugscreen.readers.matrix import Labels, Matrix
from drugscreen.readers.notes import Code, Pooled, info
from drugscreen.readers.numbers import Numbers
from drugscreen.readers.tables import Table
from drugscreen.settings import Options


def expression_header(table: Table) -> Header | None:
    """A header that has both a column of genes and one of samples."""
    return next((h for h in headers(table) if h.find(None, GENE) and h.find(None, CELL_LINE)), None)


def read_long_expression(header: Header, options: Options) -> Matrix:
    table, names = header.table, header.names
    genes, lines = header.find(None, GENE), header.find(None, CELL_LINE)
    labels = lines + header.find(None, TISSUE)[:1]
    harmless = header.like(REPEAT) + header.like(QUALITY)
    harmless += [i for name in options.average_over or () for i in header.find(name)]
    wordy, numeric = header.spare(genes + labels + harmless)
    value, *others = header.require(
        "expression_column", options.expression_column, EXPRESSION, numeric
    )
    unknown = [i for i in wordy + numeric if i not in (value, *header.find(None, EXPRESSION))]
    if "all" in (options.average_over or ()):
        unknown = []
    numbers = {value: Numbers(table, options.decimal)}
    rows = load(header, genes + labels + unknown, numbers, (genes[0], lines[0]), files.MAX_VALUES)
    rows.require_names(genes)
    rows.require_names(lines)

    (gene, gene_rows), (line, line_rows) = rows.groups(genes), rows.groups(labels)
    values = rows.values[value]
    refuse_unlike_repeats(rows, [gene, line], values, unknown, "keep the rows of one kind")
    mean, repeats = pivot(gene, line, values, (len(gene_rows), len(line_rows)))
    choice = f"Expression is the column {names[value]!r}."
    if others:
        choice += f" `expression_column` can choose {some(names[i] for i in others)} instead."
    notes = [*table.file.notes, info(Code.LAYOUT, choice)]
    if repeats:
        notes.append(Pooled(f"{repeats:,} gene and sample pairs were repeated, and averaged."))

    def labelled(columns: list[int], first: np.ndarray) -> Labels:
        return {names[i]: rows.words[i].at(first) for i in columns}

    # The order of genes settles ties in a fit, and that of a long table's rows must not.
    order = np.lexsort(list(labelled(genes, gene_rows).values())[::-1])
    return Matrix(
        source=table.place(),
        values=mean[order].astype(np.float32),
        rows=labelled(genes, gene_rows[order]),
        columns=labelled(labels, line_rows),
        oriented=True,
        notes=notes,
        layout="long, a row for each gene and sample",
    )
