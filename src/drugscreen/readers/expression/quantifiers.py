"""One sample's file, as Salmon, kallisto, RSEM, StringTie, STAR, HTSeq or the GDC gives it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median_low

import numpy as np

from drugscreen.core import headings
from drugscreen.core.headings import QUANTITIES_OF_A_SAMPLE
from drugscreen.core.matrix import Labels, Matrix, Role
from drugscreen.core.names import loose, text, used_width
from drugscreen.core.notes import Code, Dropped, InputError, info, some
from drugscreen.readers.tables.long import Header, Rows, headers, load
from drugscreen.readers.tables.matrix import ENSEMBL_ID
from drugscreen.readers.tables.numbers import Numbers, is_text
from drugscreen.readers.tables.table import Table
from drugscreen.settings import Options
from drugscreen.store.files import split_member

# STAR's and HTSeq's counts of the reads that belong to no gene.
NO_GENE = re.compile(
    r"N_(unmapped|multimapping|noFeature|ambiguous)|"
    r"(__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
)
COUNTS = "counts"
_OF_ONE_RUN = re.compile(r"STRG\.\d+")
_LIKE_A_SYMBOL = re.compile(r"(?!.*\d{6})[A-Za-z][A-Za-z\d-]*")
_STRANDS = ("unstranded", "stranded_first", "stranded_second")  # STAR's columns, as the GDC has it
_STRANDED_SHARE = 0.8  # of a typical gene's reads, on one strand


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
    name = _chosen_quantity(header.table.place(), quantities, options.expression_column)
    labels = {ours: header.find(theirs)[0] for ours, theirs in program.labels.items()}
    column = header.names.index(name)
    rows = _loaded(header, labels, [column], options)
    quantity = loose(name).upper() if loose(name) in ("tpm", "fpkm") else COUNTS
    others = [other for other in quantities if other != name]
    named = _labels(rows, labels)
    if _SYMBOL in named:  # StringTie numbers the genes afresh in each sample
        pairs = zip(named[_GENE], named[_SYMBOL], strict=True)
        named[_GENE] = [symbol if _OF_ONE_RUN.fullmatch(id_) else id_ for id_, symbol in pairs]
    return Sample(named, rows.values[column], program.name, name, quantity, others)


def _chosen_quantity(place: str, quantities: list[str], chosen: str | None) -> str:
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
    if not (start := _first_row_of_counts(table, is_in_a_folder)):
        return None
    number, first = start
    is_stars = "readspergene" in loose(table.file.path.name) or any(
        NO_GENE.fullmatch(name) and name.startswith("N_")
        for name in (text(cells[0]) for _, cells in table.top)
    )
    if is_stars and len(first) == 1 + len(_STRANDS):
        program, names, labels = "STAR", [_GENE, *_STRANDS], {_GENE: 0}
    elif all(is_text(cell) or not cell for cell in first[1:-1]):
        program, names = "HTSeq", [_GENE, *["attribute"] * (len(first) - 2), COUNTS]
        symbols = [i for i in range(1, len(first) - 1) if _holds_symbols(table, i)]
        labels = {_GENE: 0} | ({_SYMBOL: symbols[0]} if symbols else {})
    else:
        return None

    quantities = [name for name in names if name in (*_STRANDS, COUNTS)]
    header, counts = Header(table, number - 1, names), list(map(names.index, quantities))
    rows = _loaded(header, labels, counts, options, are_whole=True)
    genes = rows.words[0]
    rows = rows.where(np.array([not NO_GENE.fullmatch(one) for one in genes.levels])[genes.codes])
    name = COUNTS
    if program == "STAR":
        chosen = options.expression_column or _strand(rows)
        name = _chosen_quantity(table.place(), quantities, chosen)
    values, others = rows.values[names.index(name)], [one for one in quantities if one != name]
    return Sample(_labels(rows, labels), values, program, name, COUNTS, others)


def _holds_symbols(table: Table, column: int) -> bool:
    """Return whether an attribute mostly differs between genes, and is neither ids nor prose."""
    rows = [cells for _, cells in table.top if not NO_GENE.fullmatch(text(cells[0]))]
    names = {text(cells[column]) for cells in rows if column < len(cells)}
    return 2 * sum(bool(_LIKE_A_SYMBOL.fullmatch(name)) for name in names) > len(rows)


def _first_row_of_counts(table: Table, is_in_a_folder: bool) -> tuple[int, list[str]] | None:
    """Return the first row below any titles, if it is a gene's and no header."""
    width = median_low([used_width(cells) for _, cells in table.top] or [0])
    full = (
        row for row in table.top if used_width(row[1]) >= width or _is_of_a_gene(text(row[1][0]))
    )
    if width < 2 or not (row := next(full, None)):
        return None
    name, *rest = map(text, [*row[1], *[""] * width][:width])
    if _is_of_a_gene(name):
        return row[0], [name, *rest]
    if not name or loose(name) in headings.LABELS or is_text(rest[-1]):
        return None
    # A header may be `probe,697`, so the rows of no gene must show that this is a program's file.
    is_a_programs = is_in_a_folder or (
        width <= 1 + len(_STRANDS)
        and any(NO_GENE.fullmatch(text(cells[0])) for _, cells in table.rows())
    )
    return (row[0], [name, *rest]) if is_a_programs else None


def _is_of_a_gene(name: str) -> bool:
    return bool(NO_GENE.fullmatch(name) or ENSEMBL_ID.fullmatch(name))


def _strand(rows: Rows) -> str:
    """Return STAR's column for the library: that of the strand with the reads, if one has most."""
    first, both = rows.values[2], rows.values[2] + rows.values[3]
    share = np.median(first[both > 0] / both[both > 0]) if (both > 0).any() else 0.5
    if max(share, 1 - share) <= _STRANDED_SHARE:
        return _STRANDS[0]
    return _STRANDS[1] if share > 0.5 else _STRANDS[2]


def _loaded(
    header: Header,
    labels: dict[str, int],
    values: list[int],
    options: Options,
    are_whole: bool = False,
) -> Rows:
    words, numbers = list(labels.values()), Numbers(header.table, options.decimal)
    if are_whole:  # so 1.256 is asked about
        numbers.usual = ""
    axes = words[0], words[0]  # there is no second axis, and so no limit on their pairs
    rows = load(header, words, dict.fromkeys(values, numbers), axes, most_pairs=2**62)
    rows.require_names(words[:1])
    return rows


def _labels(rows: Rows, labels: dict[str, int]) -> Labels:
    return {name: rows.words[i].cells() for name, i in labels.items()}


def holds_one_sample(matrix: Matrix) -> bool:
    """Return whether every column is a quantity of one sample, such as TPM or NumReads."""
    names = next(iter(matrix.columns.values()))
    return len(names) > 1 and all(loose(name) in QUANTITIES_OF_A_SAMPLE for name in names)


def name_of_one_sample(path: Path) -> str:
    """Return the name of a sample that is given as one file: the file's, up to its first point."""
    file_name = Path(split_member(str(path))[1] or path).name
    return file_name.partition(".")[0].removesuffix("ReadsPerGene").rstrip("_") or file_name


def as_one_sample(matrix: Matrix, path: Path, chosen: str | None) -> Matrix:
    """Keep the `chosen` quantity, or the best, as a sample that is named after its file."""
    names = next(iter(matrix.columns.values()))
    best_first = sorted(names, key=lambda name: QUANTITIES_OF_A_SAMPLE.index(loose(name)))
    column = names.index(_chosen_quantity(matrix.source, best_first, chosen))
    others, sample = [name for name in names if name != names[column]], name_of_one_sample(path)
    text = (
        f"{path.name} holds one sample, {sample!r}, whose values are the column "
        f"{names[column]!r}. `expression_column` can choose {some(others)} instead."
    )
    matrix = without_unassigned_reads(matrix)
    return replace(
        matrix,
        values=matrix.values[:, column : column + 1],
        columns={"sample": [sample]},
        oriented=True,
        notes=[*matrix.notes, info(Code.LAYOUT, text)],
        layout="one sample",
        roles=[(name, Role.FIGURE if name in others else role) for name, role in matrix.roles],
    )


def without_unassigned_reads(matrix: Matrix) -> Matrix:
    """Leave out the rows in which STAR and HTSeq count the reads that belong to no gene."""
    genes = next(iter(matrix.rows.values()))
    kept = [i for i, gene in enumerate(genes) if not NO_GENE.fullmatch(gene)]
    if len(kept) == len(genes):
        return matrix
    note = Dropped(f"{len(genes) - len(kept)} rows count reads that are of no gene.")
    rows = {heading: [labels[i] for i in kept] for heading, labels in matrix.rows.items()}
    return replace(matrix, values=matrix.values[kept], rows=rows, notes=[*matrix.notes, note])
