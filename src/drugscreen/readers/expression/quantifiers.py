"""One sample's file, as Salmon, kallisto, RSEM, StringTie, STAR or HTSeq writes it."""

import re
from dataclasses import dataclass

import numpy as np

from drugscreen.core import headings
from drugscreen.core.errors import InputError, some
from drugscreen.core.matrix import Labels
from drugscreen.core.names import loose, text
from drugscreen.readers.tables.long import Header, Rows, headers, load
from drugscreen.readers.tables.numbers import Numbers, is_text
from drugscreen.readers.tables.table import Table, used_width
from drugscreen.settings import Options

# STAR's and HTSeq's counts of the reads that belong to no gene.
NO_GENE = re.compile(
    r"N_(unmapped|multimapping|noFeature|ambiguous)|"
    r"(__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
)
COUNTS = "counts"
_STRANDS = ("unstranded", "stranded_first", "stranded_second")  # STAR's columns, as the GDC has it
_STRANDED_SHARE = 0.8  # of the reads, on one strand


@dataclass(frozen=True)
class _Program:
    name: str
    signs: str  # loose headings that its file has
    labels: dict[str, str]  # the loose heading of each of its labels, by ours


_GENE, _SYMBOL, _TRANSCRIPT = "gene_id", "symbol", "transcript_id"
_NAMED_GENE = {_GENE: "geneid", _SYMBOL: "genename"}
_ISOFORM = {_TRANSCRIPT: "transcriptid", _GENE: "geneid"}
_PROGRAMS = (
    _Program("Salmon", "name effectivelength tpm numreads", {_GENE: "name"}),
    _Program("kallisto", "targetid estcounts tpm", {_TRANSCRIPT: "targetid"}),
    _Program("kallisto", "geneid genename estcounts tpm", _NAMED_GENE),
    _Program("RSEM", "transcriptid geneid expectedcount tpm", _ISOFORM),
    _Program("RSEM", "geneid transcriptids expectedcount tpm", {_GENE: "geneid"}),
    _Program("StringTie", "geneid genename coverage fpkm tpm", _NAMED_GENE),
    _Program("StringTie", "tname geneid genename cov fpkm", {_TRANSCRIPT: "tname"} | _NAMED_GENE),
)


@dataclass(frozen=True)
class Sample:
    """One sample's values, a row for each of its file's genes or transcripts."""

    labels: Labels
    values: np.ndarray
    program: str
    column: str  # of the values
    quantity: str  # what they are: samples that differ in this cannot be compared
    others: list[str]  # the columns that could have been chosen


def read_sample(table: Table, options: Options, is_in_a_folder: bool) -> Sample | None:
    """Read a table that one of these programs wrote, or return None for any other."""
    for header in headers(table):
        keys = set(map(loose, header.names))
        if program := next((one for one in _PROGRAMS if keys >= set(one.signs.split())), None):
            return None if keys & {*headings.CELL_LINE} else _headed(header, program, options)
    return _counts_without_a_header(table, options, is_in_a_folder)


def _headed(header: Header, program: _Program, options: Options) -> Sample:
    quantities = [header.names[i] for i in header.find(None, headings.QUANTITIES_OF_A_SAMPLE)]
    quantities = [name for name in quantities if "length" not in loose(name)]
    name = chosen_quantity(header.table.place(), quantities, options.expression_column)
    labels = {ours: header.find(theirs)[0] for ours, theirs in program.labels.items()}
    column = header.names.index(name)
    rows = _loaded(header, labels, [column], options)
    quantity = loose(name).upper() if loose(name) in ("tpm", "fpkm") else COUNTS
    others = [other for other in quantities if other != name]
    return Sample(_labels(rows, labels), rows.values[column], program.name, name, quantity, others)


def chosen_quantity(place: str, quantities: list[str], chosen: str | None) -> str:
    """Return the quantity that `expression_column` has `chosen`, or else the first."""
    found = [name for name in quantities if not chosen or loose(name) == loose(chosen)]
    if not found:
        raise InputError(
            f"{place} has no column {chosen!r}. Set `expression_column` to one of "
            f"{some(quantities)}."
        )
    return found[0]


def _counts_without_a_header(table: Table, options: Options, is_in_a_folder: bool) -> Sample | None:
    """Read STAR's gene and three counts, or HTSeq's gene, any attributes, and one count."""
    if not table.top:
        return None
    first = [text(cell) for cell in table.top[0][1][: used_width(table.top[0][1])]]
    counts = [i for i, cell in enumerate(first) if i and cell.isdecimal()]
    if not (counts and first[0]) or loose(first[0]) in headings.LABELS:
        return None
    is_named_so = "readspergene" in loose(table.file.path.name)
    if counts == [1, 2, 3] and len(first) == 4 and (NO_GENE.fullmatch(first[0]) or is_named_so):
        program, names, labels = "STAR", [_GENE, *_STRANDS], {_GENE: 0}
    elif counts == [len(first) - 1] and (is_in_a_folder or _ends_as_htseq(table)):
        program, names = "HTSeq", [_GENE, *["attribute"] * (len(first) - 2), COUNTS]
        labels = {_GENE: 0} | ({_SYMBOL: 1} if len(first) == 3 and is_text(first[1]) else {})
    else:
        return None

    rows = _loaded(Header(table, 0, names), labels, counts, options)
    genes = rows.words[0]
    rows = rows.where(np.array([not NO_GENE.fullmatch(one) for one in genes.levels])[genes.codes])
    quantities = [names[i] for i in counts]
    if program == "STAR":
        name = chosen_quantity(
            table.place(), quantities, options.expression_column or _strand(rows)
        )
    else:
        name = COUNTS
    others = [other for other in quantities if other != name]
    return Sample(
        _labels(rows, labels), rows.values[names.index(name)], program, name, COUNTS, others
    )


def _ends_as_htseq(table: Table) -> bool:
    return any(NO_GENE.fullmatch(text(cells[0])) for _, cells in table.rows())


def _strand(rows: Rows) -> str:
    """Return STAR's column for the library: that of the strand with the reads, if one has most."""
    first, second = np.nansum(rows.values[2]), np.nansum(rows.values[3])
    if max(first, second) <= _STRANDED_SHARE * (first + second):
        return _STRANDS[0]
    return _STRANDS[1] if first > second else _STRANDS[2]


def _loaded(header: Header, labels: dict[str, int], values: list[int], options: Options) -> Rows:
    words, numbers = list(labels.values()), Numbers(header.table, options.decimal)
    axes = words[0], words[0]  # there is no second axis, and so no limit on their pairs
    rows = load(header, words, dict.fromkeys(values, numbers), axes, most_pairs=2**62)
    rows.require_names(words[:1])
    return rows


def _labels(rows: Rows, labels: dict[str, int]) -> Labels:
    return {name: rows.words[i].cells() for name, i in labels.items()}
