"""Mutations and copy number: a matrix, or a long table such as a MAF.

A gene counts as mutated if its protein is changed. The classes of variant are those of the GDC's
MAF, Oncotator, the Sequence Ontology as VEP ranks it (high and moderate impact count), SnpEff,
ANNOVAR, COSMIC, DepMap and the Cell Model Passports.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from functools import cache, lru_cache
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np

from drugscreen.core import headings
from drugscreen.core.headings import CELL_LINE, LABELS, NOTE
from drugscreen.core.matrix import Matrix, Role
from drugscreen.core.names import loose, stated, text, used_width
from drugscreen.core.notes import (
    Code,
    Dropped,
    InputError,
    Note,
    Pooled,
    info,
    offering,
    some,
    warning,
)
from drugscreen.readers.expression import declared_matrix, expression_in
from drugscreen.readers.expression.formats import expression_header
from drugscreen.readers.tables import files
from drugscreen.readers.tables.columns import (
    NO,
    YES,
    Claims,
    failed_rows,
    flag_columns,
    holds_flags,
    is_flag_heading,
)
from drugscreen.readers.tables.files import open_file
from drugscreen.readers.tables.long import Column, Header, Rows, headers, load
from drugscreen.readers.tables.numbers import is_text
from drugscreen.readers.tables.table import Row, Table, only_table, open_tables
from drugscreen.settings import Options


class Call(Enum):
    """What a cell says of a gene. Of several classes in one cell, the one listed last here wins."""

    UNSTATED = auto()  # empty, or true of harmless and harmful variants alike
    HARMLESS = auto()  # or wild type
    UNKNOWN = auto()
    MUTATED = auto()


_MARKS = (*headings.VARIANT_CLASS, *headings.MUTATED)  # the columns that say what a variant is
_MOST_CLASSES = 25  # shown in a note


_AS_NUMBER = {Call.MUTATED: "1", Call.HARMLESS: "0"}


def read_copy_number(path: Path, options: Options) -> Matrix:
    """Read copy number from a matrix or a long table.

    It follows `expression_column` if the file has that column, and `average_over`.
    """
    file = open_file(path, options.encoding)
    with offering("average_over"):
        if matrix := declared_matrix(file, None):
            return matrix
        table, chosen = only_table(open_tables(file)), options.expression_column
        header = expression_header(table)
        column = chosen if header and header.find(chosen) else None
        applicable = Options(expression_column=column, average_over=options.average_over)
        return expression_in(table, applicable)


def read_mutations(path: Path, options: Options) -> Matrix:
    """Read mutations as a matrix: 1 for mutated, 0 for wild type, and NaN for not measured."""
    file = open_file(path, options.encoding)
    with offering():
        if not (matrix := declared_matrix(file, None)):
            table = only_table(open_tables(file))
            if header := _variants_header(table):
                return _read_variants(header)
            matrix = _matrix_of_words(table)
    if np.isnan(matrix.values).any() and not (matrix.values == 0).any():
        raise InputError(
            f"{path} has empty cells and no wild type. An empty cell means not measured, so write "
            "WT or 0 where a gene was sequenced and is not mutated."
        )
    return replace(matrix, values=np.sign(np.abs(matrix.values)))


def _matrix_of_words(table: Table) -> Matrix:
    """Read a matrix whose cells may be words, such as WT or V600E. Known words become 0 or 1."""
    widest = max(used_width(cells) for _, cells in table.top)
    start, header = next(row for row in table.top if used_width(row[1]) >= max(widest - 1, 2))
    shift = widest - used_width(header)  # R writes no heading over the rows' names
    # A line's name, such as T47D, can look like a change to a protein.
    labels = {i for i, name in enumerate(header, shift) if _is_no_gene(text(name))}
    first_column = (text(cells[0]) for number, cells in table.top if number > start)
    if not labels or any(call_of(cell) is Call.UNKNOWN for cell in first_column):
        labels.add(0)
    seen: Counter[str] = Counter()

    @cache
    def as_number(cell: Any) -> str | None:
        return _AS_NUMBER.get(call_of(text(cell))) if is_text(cell) else None

    def rows() -> Iterator[Row]:
        seen.clear()
        for number, cells in table.read():
            if number > start and cells and loose(text(cells[0])) not in CELL_LINE:
                cells = list(cells)
                for i, cell in enumerate(cells):
                    if isinstance(cell, str | bool) and i not in labels and as_number(str(cell)):
                        cells[i] = as_number(str(cell))
                        seen[text(cell)] += 1
            yield number, cells

    matrix = expression_in(replace(table, read=rows), Options())
    counts = {c: Counter({w: n for w, n in seen.items() if call_of(w) is c}) for c in Call}
    matrix.notes.extend(_notes_on_classes(counts, "cells", table.file.path.name))
    return matrix


def _is_no_gene(heading: str) -> bool:
    key = loose(heading)
    is_profile_flag = key.startswith("isdefault")
    return key in LABELS or bool(NOTE.fullmatch(key)) or is_flag_heading(key) or is_profile_flag


def _variants_header(table: Table) -> Header | None:
    """Find a header with a column of genes and one of cell lines. A matrix has none."""
    for header in headers(table, fewest_columns=2):
        if header.find(None, headings.GENE) and header.find(None, headings.CELL_LINE):
            return header
    return None


def _read_variants(header: Header) -> Matrix:
    """Read a list of variants as genes × lines.

    A line that has any row was profiled, and is wild type for the genes that it has no row for.
    """
    claims, notes = Claims(header), list(header.table.file.notes)
    rows = _loaded(claims)
    calls = _calls(rows, claims, notes)
    flags = [rows.words[i] for i in claims.of(Role.QUALITY)]
    calls[failed_rows(flags, len(calls), rows.table.place(), notes)] = Call.UNKNOWN.value
    _account_for_the_rest(rows, claims, notes)
    line, first = rows.groups(claims.of(Role.CELL_LINE))
    genes = _in_one_spelling(rows.words[claims.of(Role.GENE)[0]], notes)
    return Matrix(
        source=header.table.place(),
        values=_strongest(calls, genes, line)[np.argsort(genes.levels)],
        rows={genes.heading: sorted(genes.levels)},
        columns=rows.labels(claims.of(Role.CELL_LINE), first),
        oriented=True,
        notes=notes,
        layout="a row for each variant",
        roles=claims.listing(),
        lists_variants=True,
    )


def _loaded(claims: Claims) -> Rows:
    """Claim the columns of genes, lines and quality flags, and load them with those of classes."""
    header = claims.header
    (gene,) = claims.claim(Role.GENE, header.find(None, headings.GENE), most=1)
    lines = claims.claim(Role.CELL_LINE, header.find(None, headings.CELL_LINE))
    marks, flags = header.find(None, _MARKS), flag_columns(header.names)
    words = [gene, *lines, *flags, *(marks or claims.free())]
    rows = load(header, words, {}, (gene, lines[0]), files.MAX_VALUES)
    rows.require_names(lines)
    flags = [i for i in flags if holds_flags(rows.words[i].heading, rows.words[i].levels)]
    claims.claim(Role.QUALITY, flags)
    return rows


def _account_for_the_rest(rows: Rows, claims: Claims, notes: list[Note]) -> None:
    """If every row counts as a mutation, refuse any other column that says that some are none."""
    header = claims.header
    claims.claim(Role.NOTE, header.find(None, _MARKS + headings.GENE) + header.like(headings.NOTE))
    if not claims.free() or claims.of(Role.VARIANT_CLASS, Role.MUTATED):
        return
    for column in (rows.words[i] for i in claims.free() if i in rows.words):
        if harmless := _harmless_words(column):
            raise InputError(
                f"{rows.table.place()}: the column {column.heading!r} has {some(harmless)}, so "
                "some rows may be no mutation. If it says which are, head it `mutated` or "
                "`consequence`. Otherwise delete it."
            )
    text = (
        f"{header.table.file.path.name}: every row counts as a mutation, as the columns "
        f"{some((header.names[i] for i in claims.free()), 30)} are not understood. If one says "
        "which rows are, head it `mutated` or `consequence`."
    )
    notes.append(warning(Code.COLUMNS, text))


def _harmless_words(column: Column) -> list[str]:
    """Return a column's words for wild type or a silent variant. A 0 is one only among 0 and 1."""
    is_flag = set(column.levels) <= {"0", "1", ""}
    words = column.levels if is_flag else filter(is_text, column.levels)
    return [word for word in words if call_of(word) is Call.HARMLESS]


def _strongest(calls: np.ndarray, genes: Column, line: np.ndarray) -> np.ndarray:
    """Return genes × lines: 1 if any row is a mutation, else NaN if any is unknown, else 0."""
    strongest = np.full((len(genes.levels), line.max() + 1), Call.HARMLESS.value, np.int8)
    np.maximum.at(strongest, (genes.codes, line), calls)
    values = (strongest == Call.MUTATED.value).astype(np.float32)
    values[strongest == Call.UNKNOWN.value] = np.nan
    return values


def _in_one_spelling(genes: Column, notes: list[Note]) -> Column:
    """Merge gene names that differ only in case, so that `braf` counts as a variant of BRAF."""
    keys = [normalize("NFKC", name).casefold().rstrip(".") for name in genes.levels]
    counts = np.bincount(genes.codes)
    usual: dict[str, str] = {}
    for k in sorted(range(len(keys)), key=lambda k: (-counts[k], genes.levels[k])):
        usual.setdefault(keys[k], genes.levels[k])
    if others := sorted(set(genes.levels) - set(usual.values())):
        notes.append(Pooled(f"{some(others)} are taken for other spellings of listed genes."))
    return Column.of(genes.heading, [usual[key] for key in keys]).take(genes.codes)


def _calls(rows: Rows, claims: Claims, notes: list[Note]) -> np.ndarray:
    """Return each row's `Call`, from the first column that says anything.

    A flag that says wild type overrules a variant's class.
    """
    size = len(rows.numbers)
    calls, words = np.full(size, Call.UNSTATED.value, np.int8), np.full(size, "", object)
    kinds = (Role.VARIANT_CLASS, headings.VARIANT_CLASS), (Role.MUTATED, headings.MUTATED)
    for role, usual in kinds:
        for i in claims.free(claims.header.find(None, usual)):
            column = rows.words[i]
            column_calls = _calls_in(column)
            decides = (calls == Call.UNSTATED.value) & (column_calls != Call.UNSTATED.value)
            if role is Role.MUTATED:
                decides |= (column_calls == Call.HARMLESS.value) & (calls != column_calls)
            if decides.any():
                claims.claim(role, [i])
                calls[decides], words[decides] = column_calls[decides], column.at(decides)
    if not claims.of(Role.VARIANT_CLASS, Role.MUTATED):
        return np.full(size, Call.MUTATED.value, np.int8)

    calls[calls == Call.UNSTATED.value] = Call.UNKNOWN.value
    counts = {call: Counter(words[calls == call.value]) for call in Call}
    if (calls == Call.UNKNOWN.value).all():
        raise InputError(
            f"{rows.place(0)}: none of the classes {some(counts[Call.UNKNOWN])} is known. Use "
            "those of a MAF, VEP, ANNOVAR or COSMIC; or replace their column by `mutated`, with 1 "
            "or 0."
        )
    notes += _notes_on_classes(counts, "rows", rows.table.file.path.name)
    return calls


def _calls_in(column: Column) -> np.ndarray:
    return np.array([call_of(level).value for level in column.levels], np.int8)[column.codes]


def _notes_on_classes(counts: dict[Call, Counter[str]], what: str, name: str) -> list[Note]:
    """Return notes that count the words read as mutated, as harmless and as unknown."""

    def told(call: Call) -> str:
        common = sorted(counts[call].items(), key=lambda item: (-item[1], item[0]))
        shown = [f"{word[:60]!r}: {n:,}" for word, n in common[:_MOST_CLASSES]]
        others = [f"and {len(common) - len(shown):,} more"] if len(common) > len(shown) else []
        return f"{name}: {counts[call].total():,} {what} ({', '.join(shown + others)})"

    notes: list[Note] = []
    if counts[Call.MUTATED]:
        notes.append(info(Code.ALTERATIONS, f"{told(Call.MUTATED)} are mutations."))
    if counts[Call.HARMLESS]:
        notes.append(Dropped(f"{told(Call.HARMLESS)} are silent, non-coding or wild type."))
    if counts[Call.UNKNOWN]:
        text = f"{told(Call.UNKNOWN)} are of no known class, and count as not measured."
        notes.append(warning(Code.ALTERATIONS, text))
    return notes


_MUTATED = """
    Missense_Mutation Nonsense_Mutation Nonstop_Mutation Frame_Shift_Del Frame_Shift_Ins
    In_Frame_Del In_Frame_Ins Splice_Site Translation_Start_Site De_novo_Start_InFrame
    De_novo_Start_OutOfFrame Start_Codon_SNP Start_Codon_Del Start_Codon_Ins Stop_Codon_Del
    Stop_Codon_Ins

    transcript_ablation splice_acceptor_variant splice_donor_variant stop_gained frameshift_variant
    stop_lost start_lost transcript_amplification feature_elongation feature_truncation
    inframe_insertion inframe_deletion missense_variant protein_altering_variant exon_loss_variant
    conservative_inframe_insertion conservative_inframe_deletion disruptive_inframe_insertion
    disruptive_inframe_deletion non_synonymous_coding gene_fusion

    nonsynonymous_SNV stopgain stoploss startloss splicing frameshift_insertion frameshift_deletion
    frameshift_substitution frameshift_block_substitution nonframeshift_insertion
    nonframeshift_deletion nonframeshift_substitution nonframeshift_block_substitution

    Substitution-Missense Substitution-Nonsense Insertion-In_frame Insertion-Frameshift
    Deletion-In_frame Deletion-Frameshift Complex-deletion_inframe Complex-insertion_inframe
    Complex-frameshift Complex-compound_substitution Nonstop_extension Whole_gene_deletion
    No_detectable_mRNA/protein

    missense nonsense nonstop frameshift inframe ess_splice nonsynonymous truncating damaging
    hotspot fusion mut mutant mutated mutation altered
"""
_HARMLESS = """
    Silent Intron IGR 3'UTR 5'UTR 3'Flank 5'Flank RNA lincRNA Splice_Region Targeted_Region
    three_prime_UTR five_prime_UTR three_prime_flank five_prime_flank

    splice_donor_5th_base_variant splice_region_variant splice_donor_region_variant
    splice_polypyrimidine_tract_variant incomplete_terminal_codon_variant start_retained_variant
    stop_retained_variant synonymous_variant coding_sequence_variant mature_miRNA_variant
    5_prime_UTR_variant 3_prime_UTR_variant non_coding_transcript_exon_variant intron_variant
    NMD_transcript_variant non_coding_transcript_variant coding_transcript_variant
    upstream_gene_variant downstream_gene_variant TFBS_ablation TFBS_amplification
    TF_binding_site_variant regulatory_region_ablation regulatory_region_amplification
    regulatory_region_variant intergenic_variant intergenic_region intragenic_variant
    5_prime_UTR_premature_start_codon_gain_variant synonymous_coding

    synonymous_SNV intronic intergenic upstream downstream UTR5 UTR3 ncRNA ncRNA_exonic
    ncRNA_intronic ncRNA_splicing ncRNA_UTR5 ncRNA_UTR3

    Substitution-coding_silent Substitution-intronic

    synonymous noncoding nc_variant nc_ess_splice WT wild_type unmutated not_mutated
"""
_UNSTATED = """
    SNP SNV DNP TNP ONP MNP MNV INS DEL insertion deletion indel substitution exonic somatic
    germline LOH p.?
"""
_CALLS = {
    loose(word): call
    for call, words in (
        (Call.MUTATED, [*_MUTATED.split(), *YES]),
        (Call.HARMLESS, [*_HARMLESS.split(), *NO]),
        (Call.UNSTATED, _UNSTATED.split()),
    )
    for word in words
}

_RESIDUE = (
    "(?:Ala|Arg|Asn|Asp|Cys|Gln|Glu|Gly|His|Ile|Leu|Lys|Met|Phe|Pro|Ser|Thr|Trp|Tyr|Val|Ter|"
    "[ACDEFGHIKLMNPQRSTVWYX*])"
)
# HGVS: V600E, p.Arg175*, E746_A750del, and the silent V600V or V600=.
_PROTEIN_CHANGE = re.compile(
    rf"(\S+:)?(p\.)?\(?(?P<before>{_RESIDUE}+)\d+"
    rf"(?P<after>{_RESIDUE}+|=|%3D|\?|\S*(fs|del|ins|dup|ext|splice|>)\S*)\)?"
)
_NUMBER = re.compile(r"\d*[.,]?\d+([eE][+-]\d+)?")


@lru_cache(maxsize=2**16)
def call_of(cell: str) -> Call:
    """Return what a cell says of a gene. A number counts variants, or reads of one."""
    if _NUMBER.fullmatch(cell):
        return Call.MUTATED if float(cell.replace(",", ".")) else Call.HARMLESS
    parts = (part.strip() for part in re.split("[&,;|]", cell))
    return max(map(_call_of_one, parts), key=lambda call: call.value)


def _call_of_one(word: str) -> Call:
    if not stated(word):
        return Call.UNSTATED
    if change := _PROTEIN_CHANGE.fullmatch(word):
        return Call.HARMLESS if change["after"] in (change["before"], "=", "%3D") else Call.MUTATED
    return Call.UNKNOWN if word[0] == "-" else _CALLS.get(loose(word), Call.UNKNOWN)
