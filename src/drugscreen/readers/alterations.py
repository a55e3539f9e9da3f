"""Mutations and copy number: a matrix, or a long table such as a MAF."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from drugscreen.readers import files
from drugscreen.readers.expression import read_expression
from drugscreen.readers.files import open_file
from drugscreen.readers.headings import CELL_LINE, GENE
from drugscreen.readers.long import Header, load
from drugscreen.readers.long_expression import expression_header
from drugscreen.readers.matrix import Matrix
from drugscreen.readers.names import loose
from drugscreen.readers.notes import Dropped
from drugscreen.readers.tables import only_table, open_tables
from drugscreen.settings import Options

_EFFECT = ("variantclassification", "variantinfo", "consequence", "effect", "mutationtype")
_STATUS = ("mutated", "mutation", "status", "value")
_HARMLESS = re.compile(r"silent|synonymous|intron|igr|intergenic|[35]utr|[35]primeutr|[35]flank")
_NEGATIVE = {"0", "false", "no", "wt", "wildtype"}


def read_mutations(path: Path, options: Options) -> Matrix:
    """1 for mutated, 0 for wild type, and NaN where that is not known."""
    table = only_table(open_tables(open_file(path, options.encoding)), "Keep one sheet.")
    if header := expression_header(table):
        return _read_variants(header)
    matrix = read_expression(path, options)
    return replace(matrix, values=np.sign(np.abs(matrix.values)))


def _read_variants(header: Header) -> Matrix:
    """A line that has any row was profiled, and is wild type for the genes that it lacks."""
    gene, lines = header.find(None, GENE)[0], header.find(None, CELL_LINE)
    marks = header.find(None, _EFFECT)[:1] + header.find(None, _STATUS)[:1]
    rows = load(header, [gene, *lines, *marks], {}, (gene, lines[0]), files.MAX_VALUES)
    rows.require_names(lines)
    mutated = np.ones(len(rows.numbers), np.float32)
    for column in (rows.words[i] for i in marks):
        keys = [loose(level) for level in column.levels]
        harmless = [key in _NEGATIVE or bool(_HARMLESS.match(key)) for key in keys]
        mutated[np.array(harmless)[column.codes]] = 0
    line, first = rows.groups(lines)
    values = np.zeros((len(rows.words[gene].levels), len(first)), np.float32)
    np.maximum.at(values, (rows.words[gene].codes, line), mutated)
    notes = list(header.table.file.notes)
    if ignored := int((mutated == 0).sum()):
        notes.append(Dropped(f"{ignored:,} silent, non-coding or wild-type rows are no mutation."))
    order = np.argsort(rows.words[gene].levels)
    genes = {header.names[gene]: sorted(rows.words[gene].levels)}
    columns = {header.names[i]: rows.words[i].at(first) for i in lines}
    return Matrix(header.table.place(), values[order], genes, columns, True, notes=notes)
