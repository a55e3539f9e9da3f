"""Giving each column of a long table its role. The first claim to a column stands."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from drugscreen.core.headings import RELATIONS
from drugscreen.core.matrix import ColumnRoles, Labels, Remarks, Role, add_remarks, listing_of
from drugscreen.core.names import loose, stated
from drugscreen.core.notes import Code, Dropped, InputError, Note, SettingError, some, warning
from drugscreen.core.statistics import grouped
from drugscreen.readers.tables.long import Column, Header, Rows
from drugscreen.readers.tables.numbers import is_text
from drugscreen.settings import Options

YES = frozenset(("1", "true", "t", "yes", "y"))
NO = frozenset(("0", "false", "f", "no", "n"))

_PASSED = re.compile(r"(qc)?pass(ed)?|ok(ay)?|good|valid|accept(ed)?|included?|keep")
_FAILED = re.compile(r"(qc)?fail.*|bad|invalid|reject(ed)?|excluded?|outlier|omit(ted)?|flagged")
# Headings under which yes means passed; under which it means failed; and that do not tell.
_ASKS_IF_PASSED = re.compile(r"(is|qc)?(pass(ed|es)?.*|ok|valid|included?|keep|use)")
_ASKS_IF_FAILED = re.compile(
    r"(is|qc)?(fail(ed|s)?(qc)?|excluded?|outlier|omit|flagged|masked)|"
    r"reverse|(potential)?contaminant|onlyidentifiedbysite"  # MaxQuant's
)
_EITHER_WAY = re.compile(r"qc(flag|status|result|call)?|(quality)?flag|quality(control)?|filter")

ROLES = {"groups": Role.GROUP, "batches": Role.BATCH}  # by config key

_REMARKS = (Role.NOTE, Role.REPLICATE, Role.PLATE, Role.COVARIATE)
_Pattern = dict[int, set[str]]  # a line's batches, by drug

_LEVELS_LOOKED_AT = 100
_FEWEST_ROWS = 3  # for each drug, to tell a measured figure from a setting of the experiment


class Claims:
    """The roles that a header's columns have been given so far."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self._roles: dict[int, Role] = {}

    def claim(self, role: Role, columns: Iterable[int], most: int | None = None) -> list[int]:
        """Give the role to those of these columns that have none, and return those."""
        taken = self.free(columns)[:most]
        self._roles.update(dict.fromkeys(taken, role))
        return taken

    def claim_by_setting(self, role: Role, key: str, name: str | None) -> None:
        """Give the role to the column that the setting `key` names, if it names one."""
        if not name:
            return
        column = self.header.require(key, name)[0]
        if not self.claim(role, [column]):
            raise InputError(
                f"{self.header.table.place(self.header.number)}: `{key}` names {name!r}, which "
                f"another setting has given the role “{self._roles[column]}”. Change one of them."
            )

    def release(self, role: Role) -> None:
        """Take the role away from every column that has it."""
        self._roles = {i: given for i, given in self._roles.items() if given is not role}

    def free(self, columns: Iterable[int] | None = None) -> list[int]:
        """Return those of these columns, or of all, that have no role yet."""
        columns = range(len(self.header.names)) if columns is None else dict.fromkeys(columns)
        return [i for i in columns if i not in self._roles]

    def of(self, *roles: Role) -> list[int]:
        """Return the columns with these roles: role by role, in the order of their claims."""
        return [i for role in roles for i, given in self._roles.items() if given is role]

    def first(self, role: Role) -> int | None:
        """Return the first column that was given the role, or None."""
        return next(iter(self.of(role)), None)

    def headings(self, *roles: Role) -> list[str]:
        """Return the headings of the columns with these roles."""
        return [self.header.names[i] for i in self.of(*roles)]

    def listing(self) -> ColumnRoles:
        """Return every heading with its role, in the file's order."""
        names = self.header.names
        return listing_of(names, (self._roles.get(i, Role.UNKNOWN) for i in range(len(names))))


def is_flag_heading(heading: str) -> bool:
    """Return whether a heading, such as `passed` or `QC`, announces a quality flag."""
    patterns = _ASKS_IF_PASSED, _ASKS_IF_FAILED, _EITHER_WAY
    return any(pattern.fullmatch(loose(heading)) for pattern in patterns)


def flag_columns(names: Sequence[str]) -> list[int]:
    """Return the columns whose headings announce a quality flag."""
    return [i for i, name in enumerate(names) if is_flag_heading(name)]


def holds_flags(heading: str, levels: Sequence[str]) -> bool:
    """Return whether a column holds quality flags.

    Either its heading says so and its cells are not scores, or every cell says passed or failed.
    """
    filled = list(filter(stated, levels))
    if is_flag_heading(heading):
        return all(is_text(level) or level in YES | NO for level in filled)
    return bool(filled) and all(_says(level) is not None for level in filled)


def failed_rows(columns: Sequence[Column], size: int, place: str, notes: list[Note]) -> np.ndarray:
    """Return which rows any of these columns marks as failed, and add a note that counts them."""
    failed = np.zeros(size, bool)
    for column in columns:
        marked = np.array(_failed_levels(column, place), bool)[column.codes]
        if marked.any():
            text = (
                f"{marked.sum():,} rows failed by the column {column.heading!r}, and are left out."
            )
            notes.append(Dropped(text))
        failed |= marked
    if failed.all() and size:
        raise SettingError(
            f"{place}: every row failed by {some(column.heading for column in columns)}.",
            edit="If that is no quality flag, delete the column.",
            ignore_columns="To use the rows all the same, name it in `ignore_columns`.",
        )
    return failed


def _says(word: str) -> bool | None:
    """Return True if the word means failed, False if it means passed, and otherwise None."""
    if _FAILED.fullmatch(loose(word)):
        return True
    return False if _PASSED.fullmatch(loose(word)) else None


def _failed_levels(column: Column, place: str) -> list[bool]:
    heading, keys = loose(column.heading), [loose(level) for level in column.levels]
    failing: frozenset[str] = frozenset()
    if _ASKS_IF_FAILED.fullmatch(heading):
        failing = YES | {"x", "+"}
    elif _ASKS_IF_PASSED.fullmatch(heading):
        failing = NO
    elif len(set(keys)) > 1 and (YES | NO) & set(keys):
        raise SettingError(
            f"{place}: the column {column.heading!r} has {some(sorted(column.levels))}, and does "
            "not say which of them is a failure.",
            edit="Head it `passed` or `failed`.",
            ignore_columns="To use every row, name it in `ignore_columns`.",
        )
    unknown = [
        level
        for level, key in zip(column.levels, keys, strict=True)
        if stated(level) and _says(level) is None and key not in YES | NO | failing
    ]
    if unknown:
        raise SettingError(
            f"{place}: the quality flags {some(sorted(unknown))} in {column.heading!r} are not "
            "understood.",
            edit="Write `fail` for the rows to be left out, and `pass` for the others.",
            ignore_columns="To use every row, name the column in `ignore_columns`.",
        )
    return [key in failing or bool(_says(key)) for key in keys]


def is_named(heading: str, key: str, options: Options) -> bool:
    """Return whether the setting `key`, which is `groups` or `batches`, names this column."""
    name = getattr(options, key)
    return bool(name) and loose(heading) == loose(name)


def is_covariate(heading: str, options: Options) -> bool:
    """Return whether the setting `covariates` names this column."""
    return loose(heading) in map(loose, options.covariate_columns)


def may_give_relations(heading: str, options: Options) -> bool:
    """Return whether a setting, or the heading itself, says that it is of families or batches."""
    return any(_may_give(key, heading, options) for key in RELATIONS)


def claim_named_relations(claims: Claims, options: Options) -> None:
    """Claim the columns that `groups` and `batches` name, unless they have a role already."""
    for key, role in ROLES.items():
        names = enumerate(claims.header.names)
        claims.claim(role, (i for i, heading in names if is_named(heading, key, options)))


def relation_labels(
    rows: Rows, claims: Claims, line: np.ndarray, drug: np.ndarray, options: Options
) -> Labels:
    """Claim a long table's columns of families and batches, and return their label for each line.

    `line` and `drug` are each row's, numbered from 0.
    """
    labels = {}
    for i, column in rows.words.items():
        if i in claims.of(Role.CELL_LINE, Role.TISSUE, Role.GENE):  # which are labels already
            continue
        if _may_give("batches", column.heading, options) and i not in claims.of(Role.CONDITION):
            claims.claim(Role.BATCH, [i])
            labels[column.heading] = _batches(column, line, drug)
        elif _may_give("groups", column.heading, options):
            families = [pattern.get(0, set()) for pattern in _patterns(column, line, 0 * drug)]
            if all(len(names) < 2 for names in families):
                claims.claim(Role.GROUP, [i])
                labels[column.heading] = [min(names, default="") for names in families]
            elif is_named(column.heading, "groups", options):
                _refuse_two_families(rows, column, line, families)
    return labels


def line_remarks(rows: Rows, claims: Claims, line: np.ndarray, drug: np.ndarray) -> Remarks:
    """Return what a long table's other columns say of its lines, by each name that a line has.

    These are its dates and experiments, and any column in which most lines have a single value.
    """
    line_rows, remarks = grouped(line)[1], Remarks()
    occasions = claims.of(Role.EXPERIMENT, Role.DATE)
    for i in occasions + claims.of(*_REMARKS) + claims.free():
        column = rows.words[i]
        if i in occasions:
            labels = _batches(column, line, drug)
        elif np.median(np.bincount(line[grouped(line, column.codes)[1]])) == 1:
            labels = list(map(_name, _patterns(column, line, 0 * drug)))
        else:
            continue
        for names in rows.labels(claims.of(Role.CELL_LINE), line_rows).values():
            add_remarks(remarks, column.heading, names, [labels[k] for k in line[line_rows]])
    return remarks


def _may_give(key: str, heading: str, options: Options) -> bool:
    return is_named(heading, key, options) or bool(RELATIONS[key].fullmatch(loose(heading)))


def _refuse_two_families(
    rows: Rows, column: Column, line: np.ndarray, families: list[set[str]]
) -> None:
    first = next(number for number, names in enumerate(families) if len(names) > 1)
    raise InputError(
        f"{rows.place(np.argmax(line == first))}: this cell line has "
        f"{some(sorted(families[first]))} in the column {column.heading!r}, which is to give its "
        "group. Give it one of them."
    )


def _patterns(column: Column, line: np.ndarray, drug: np.ndarray) -> list[_Pattern]:
    """Return, for each line, the column's values for each drug. Empty cells are left out."""
    patterns: list[_Pattern] = [defaultdict(set) for _ in range(line.max() + 1)]
    column = column.with_one_spelling_each()
    _, distinct = grouped(line, drug, column.codes)
    for row, label in zip(distinct, column.at(distinct), strict=True):
        if label:
            patterns[line[row]][drug[row]].add(label)
    return patterns


def _batches(column: Column, line: np.ndarray, drug: np.ndarray) -> list[str]:
    """Return each line's batch. Lines share one if they do so for every drug that both have.

    A line that was screened in the batches 1 and 2 is thus in a third, `1+2`.
    """
    patterns = _patterns(column, line, drug)
    if all(len(set().union(*pattern.values())) < 2 for pattern in patterns):
        return [_name(pattern) for pattern in patterns]
    merged: list[_Pattern] = []
    batch = {}
    for number in sorted(range(len(patterns)), key=lambda number: -len(patterns[number])):
        if pattern := patterns[number]:
            fitting = (k for k, other in enumerate(merged) if _agree(pattern, other))
            batch[number] = next(fitting, len(merged))
            if batch[number] == len(merged):
                merged.append({})
            merged[batch[number]].update(pattern)
    names, seen = [], Counter[str]()
    for name in map(_name, merged):
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return [names[batch[number]] if number in batch else "" for number in range(len(patterns))]


def _agree(one: _Pattern, other: _Pattern) -> bool:
    return all(other.get(drug, batches) == batches for drug, batches in one.items())


def _name(pattern: _Pattern) -> str:
    return "+".join(sorted(set().union(*pattern.values())))


def without_failed_rows(rows: Rows, claims: Claims, notes: list[Note]) -> Rows:
    """Claim the columns of quality flags, and return the rows that none marks as failed."""
    flags = [i for i in claims.free() if holds_flags(rows.words[i].heading, rows.words[i].levels)]
    columns = [rows.words[i] for i in claims.claim(Role.QUALITY, flags)]
    failed = failed_rows(columns, len(rows.numbers), rows.table.place(), notes)
    return rows.where(~failed)


def claim_descriptions(rows: Rows, claims: Claims, subjects: Sequence[np.ndarray]) -> None:
    """Claim as notes the columns that have one value for each drug, or for each line."""
    for i in claims.free():
        if any(is_one_for_each(rows.words[i], subject) for subject in subjects):
            claims.claim(Role.NOTE, [i])


def claim_figures(rows: Rows, claims: Claims, drug: np.ndarray) -> None:
    """Claim as other figures of a fit the columns whose numbers seldom recur.

    A condition of the experiment would recur from line to line.
    """
    for i in claims.free():
        column = rows.words[i]
        filled = np.array([bool(stated(level)) for level in column.levels])[column.codes]
        if not _holds_numbers(column) or filled.sum() < _FEWEST_ROWS * len(set(drug[filled])):
            continue
        distinct = len(grouped(drug[filled], column.codes[filled])[1])
        if 2 * distinct > filled.sum():
            claims.claim(Role.FIGURE, [i])


def is_one_for_each(column: Column, subject: np.ndarray) -> bool:
    """Return whether the column has a single value for each code in `subject`."""
    return len(grouped(subject, column.codes)[1]) == len(grouped(subject)[1])


def warn_of_unknown(claims: Claims, notes: list[Note]) -> None:
    """Add a warning that names the columns which still have no role."""
    if headings := [claims.header.names[i] for i in claims.free()]:
        text = (
            f"{claims.header.table.file.path.name}: the columns {some(headings, 30)} are not "
            "understood, and not used. If one is a condition of the treatment, name it in "
            "`separate_by`; if none matters, name them in `ignore_columns`."
        )
        notes.append(warning(Code.COLUMNS, text))


def _holds_numbers(column: Column) -> bool:
    """Return whether each cell holds a number, or a list of numbers."""
    levels = column.levels[:_LEVELS_LOOKED_AT]
    return not any(is_text(level) and any(map(str.isalpha, level)) for level in levels)
