"""Reading any expression file. Its layout is recognised from its content."""

import re
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from drugscreen.core.matrix import Matrix, find_labels
from drugscreen.core.names import loose
from drugscreen.core.notes import Dropped, InputError, some
from drugscreen.readers.expression.formats import (
    expression_header,
    read_gct,
    read_h5ad,
    read_long_expression,
    read_series_matrix,
)
from drugscreen.readers.expression.quantifiers import (
    as_one_sample,
    holds_one_sample,
    name_of_one_sample,
    read_sample,
    without_unassigned_reads,
)
from drugscreen.readers.expression.samples import SampleStack, read_folder, summed_to_genes
from drugscreen.readers.tables.files import File, blaming_unread_parts, open_file
from drugscreen.readers.tables.matrix import Aside, read_matrix, without_summaries
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.readers.tables.stored_matrix import is_stored_matrix, read_stored_matrix
from drugscreen.readers.tables.table import Table, only_table, open_tables
from drugscreen.settings import Options

_GEO = re.compile(r'^\s*"?!(series|sample)_\w*"? *([\t;,]?)', re.IGNORECASE | re.MULTILINE)
_GCT = re.compile(r'\s*"?#1\.\d"?[\s;,"]*\n\s*"?\d+"? *([\t;,]?)|\s*#1\.\d\s*$')


def read_expression(path: Path, options: Options) -> Matrix:
    """Read expression of any layout as a matrix. Its genes may be on either axis."""
    if is_stored_matrix(path):
        return replace(read_stored_matrix(path), is_logged=True)  # as the cache keeps it
    matrix = _read_any(path, options)
    return _chosen_samples(matrix, options.sample_columns) if options.sample_columns else matrix


def _is_like(patterns: list[str], name: str) -> bool:
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns)


def _chosen_samples(matrix: Matrix, patterns: list[str]) -> Matrix:
    for turned in matrix.orientations():
        names = next(iter(turned.columns.values()))
        chosen = np.array([_is_like(patterns, name) for name in names])
        if chosen.any():
            return replace(turned.with_columns(chosen), oriented=True)
    raise InputError(
        f"{matrix.source} has {some(next(iter(matrix.columns.values())))}, and none is like "
        f"{some(patterns)}. Add its samples to `sample_columns`, where * stands for any text."
    )


def _read_any(path: Path, options: Options) -> Matrix:
    if path.is_dir():
        in_rows = replace(options, genes_in="rows")
        return read_folder(path, options, lambda table: _genes_in(table, in_rows))
    file = open_file(path, options.encoding)
    if matrix := declared_matrix(file, options.decimal, options):
        return summed_to_genes(matrix)
    with blaming_unread_parts(file):
        tables = open_tables(file, options.expression_sheet, "expression_sheet")
        table = only_table(tables, key="expression_sheet")
        if sample := read_sample(table, options, is_in_a_folder=False):
            stack = SampleStack(path)
            stack.notes += file.notes
            stack.add(path, sample)
            return stack.matrix([name_of_one_sample(path)], "one sample")
        return _genes_in(table, options)


def _genes_in(table: Table, options: Options) -> Matrix:
    return summed_to_genes(without_unassigned_reads(expression_in(table, options)))


def declared_matrix(
    file: File, decimal: str | None, options: Options | None = None
) -> Matrix | None:
    """Read an h5ad, GEO or GCT file, which says where its genes are. Others give None."""
    if file.kind == "h5ad":
        return read_h5ad(file, options)
    if file.kind == "text":
        head = "\n".join(line[:200].rstrip("\r\n") for line in islice(file.lines(), 20))
        if found := _GEO.search(head):
            return read_series_matrix(file, found[2] or "\t", decimal)
        if found := _GCT.match(head):
            return read_gct(file, found[1] or "\t", decimal)
    return None


def expression_in(table: Table, options: Options) -> Matrix:
    """Read expression from a plain table: a long table, a matrix, or one sample's quantities."""
    if header := expression_header(table):
        return read_long_expression(header, options)
    if_long = "head its columns `gene`, `sample` and `value`, or pivot it"
    numbers = Numbers(table, options.decimal)
    numbers.offers = {"sample_columns": "If it is no sample, name those in `sample_columns`."}
    aside = Aside(annotation=True, is_sample=partial(_is_like, options.sample_columns or ["*"]))
    matrix = read_matrix(table, options.decimal, np.float32, if_long, numbers, aside)
    matrix = _by_genes(_default_profiles(without_summaries(matrix)))
    if holds_one_sample(matrix):
        return as_one_sample(matrix, table.file.path, options.expression_column)
    if options.genes_in:
        as_given, turned = matrix.orientations()
        return replace(turned if options.genes_in == "columns" else as_given, oriented=True)
    return matrix


def _by_genes(matrix: Matrix) -> Matrix:
    """Name the rows of a table of proteins by their genes, if it gives those."""
    if not loose(next(iter(matrix.rows))).startswith(("protein", "pgprotein")):
        return matrix
    genes_first = sorted(matrix.rows.items(), key=lambda item: "gene" not in loose(item[0]))
    return replace(matrix, rows=dict(genes_first))


def _default_profiles(matrix: Matrix) -> Matrix:
    """Keep only the profiles that DepMap marks as their model's default."""
    flags = find_labels(matrix.rows, ["isdefaultentryformodel"]) or []
    keep = [i for i, flag in enumerate(flags) if flag.lower() in ("yes", "true")]
    if len(keep) in (0, len(flags)):
        return matrix
    matrix.notes.append(
        Dropped(f"{len(flags) - len(keep)} profiles not marked default were left out.")
    )
    rows = {heading: [names[i] for i in keep] for heading, names in matrix.rows.items()}
    return replace(matrix, values=matrix.values[keep], rows=rows)
