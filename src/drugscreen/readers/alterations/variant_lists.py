"""Mutations with a row for each variant, as in a MAF."""

from collections import Counter
from unicodedata import normalize

import numpy as np

from drugscreen.core import headings
from drugscreen.core.errors import InputError, some
from drugscreen.core.matrix import Matrix
from drugscreen.core.notes import Code, Dropped, Note, Pooled, info, warning
from drugscreen.core.roles import Role
from drugscreen.readers.alterations.variant_classes import Call, call_of
from drugscreen.readers.tables import files
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Column, Header, Rows, headers, load
from drugscreen.readers.tables.numbers import is_text
from drugscreen.readers.tables.quality_flags import failed_rows, flag_columns, holds_flags
from drugscreen.readers.tables.table import Table

_MARKS = (*headings.VARIANT_CLASS, *headings.MUTATED)  # the columns that say what a variant is
_MOST_CLASSES = 25  # shown in a note


def variants_header(table: Table) -> Header | None:
    """Find a header with a column of genes and one of cell lines. A matrix has none."""
    for header in headers(table, fewest_columns=2):
        if header.find(None, headings.GENE) and header.find(None, headings.CELL_LINE):
            return header
    return None


def read_variants(header: Header) -> Matrix:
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
    notes += notes_on_classes(counts, "rows", rows.table.file.path.name)
    return calls


def _calls_in(column: Column) -> np.ndarray:
    return np.array([call_of(level).value for level in column.levels], np.int8)[column.codes]


def notes_on_classes(counts: dict[Call, Counter[str]], what: str, name: str) -> list[Note]:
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
