"""Settling on one tissue for each cell line, from every source that names one."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from drugscreen.cohort.lines import LineAxis, LineTable
from drugscreen.core.headings import TISSUE
from drugscreen.core.matrix import find_labels
from drugscreen.core.names import loose_with_signs, split_tissue, stated
from drugscreen.core.notes import Code, Note, info, some, warning

Clues = list[set[str]]  # what one source says of each line

_FEWEST_VOTES, _MAJORITY = 3, 0.8  # of the lines that show two words to mean one tissue


def spelling_key(tissue: str) -> str:
    """Return what the spellings of a tissue share, British and American alike."""
    return loose_with_signs(tissue.replace("&", "and")).replace("ae", "e").replace("oe", "e")


def from_table(table: LineTable, axis: LineAxis, lines: Sequence[str]) -> Clues:
    """Return the tissues that a table of models gives each of these lines."""
    tissues = find_labels(table.table, TISSUE)
    found = table.find(lines, [axis.ids[line] for line in lines])
    spelt: dict[str, set[int]] = defaultdict(set)
    for names in axis.matrix.columns.values() if tissues else ():
        rows_by_column = table.find(names, [axis.ids[line] for line in axis.lines])
        for line, rows in zip(axis.lines, rows_by_column, strict=True):
            spelt[line] = spelt[line] or rows
    return [
        {tissues[row] for row in rows or spelt[line]} if tissues else set()
        for line, rows in zip(lines, found, strict=True)
    ]


def from_file(axis: LineAxis, lines: Sequence[str]) -> list[Clues]:
    """Return the tissues that a file gives its lines: in their CCLE names, and in a column."""
    labels = axis.matrix.columns
    suffixes: dict[str, set[str]] = defaultdict(set)
    column: dict[str, set[str]] = defaultdict(set)
    for names in labels.values():
        for line, name in zip(axis.lines, names, strict=True):
            suffixes[line].add(split_tissue(name)[1])
    for line, tissue in zip(axis.lines, find_labels(labels, TISSUE) or [], strict=False):
        column[line].add(tissue)
    return [[source[line] for line in lines] for source in (suffixes, column)]


def settle(lines: Sequence[str], sources: Sequence[Clues], notes: list[Note]) -> list[str]:
    """Return one tissue for each line, from the first source that knows it.

    A line to which that source gives two tissues gets none. Conflicts are added to `notes`.
    """
    spellings: dict[str, Counter[str]] = {}
    found: list[set[str]] = [set() for _ in lines]
    conflicts: dict[int, set[str]] = {}
    for source in sources:
        said = [{spelling_key(tissue) for tissue in clues if stated(tissue)} for clues in source]
        source_spellings: dict[str, Counter[str]] = defaultdict(Counter)
        for tissue in (tissue for clues in source for tissue in clues if stated(tissue)):
            source_spellings[spelling_key(tissue)][tissue] += 1
        spellings = source_spellings | spellings
        in_use, translated = set().union(*found), _translation(said, found)
        for i, keys in enumerate(said):
            if found[i] and (keys & in_use) - found[i]:
                conflicts[i] = found[i] | keys
            elif not found[i]:
                found[i] = {key if key in in_use else translated.get(key, key) for key in keys}
                if len(found[i]) > 1:
                    conflicts[i] = found[i]

    name = {key: min(counts, key=lambda s: (-counts[s], s)) for key, counts in spellings.items()}
    tissues = [name[min(keys)] if len(keys) == 1 else "" for keys in found]
    if several := sorted(" = ".join(sorted(c)) for c in spellings.values() if len(c) > 1):
        text = f"These spellings are taken as one tissue: {some(several)}."
        notes.append(info(Code.TISSUES, text))
    if conflicts:
        told = (
            f"{lines[i]} ({' and '.join(sorted(map(name.__getitem__, keys)))}; "
            f"taken as {tissues[i] or 'none'})"
            for i, keys in sorted(conflicts.items())
        )
        text = (
            f"{len(conflicts)} lines are given two tissues: {some(told, width=200)}. "
            "A `tissues` table with one row for each line settles this."
        )
        notes.append(warning(Code.TISSUE_CONFLICT, text))
    return tissues


def _translation(said: Clues, found: Clues) -> dict[str, str]:
    """Map a source's words to those in use (Bowel to LARGE_INTESTINE), by the lines in both."""
    votes: dict[str, Counter[str]] = defaultdict(Counter)
    for theirs, ours in zip(said, found, strict=True):
        if len(theirs) == len(ours) == 1:
            votes[min(theirs)][min(ours)] += 1
    translation = {}
    for their_word, counts in votes.items():
        our_word, count = counts.most_common(1)[0]
        if count >= max(_FEWEST_VOTES, _MAJORITY * counts.total()):
            translation[their_word] = our_word
    return translation
