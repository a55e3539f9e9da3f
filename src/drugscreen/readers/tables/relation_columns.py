"""The columns that give each cell line's family or batch."""

from collections import Counter, defaultdict

import numpy as np

from drugscreen.core.errors import InputError, some
from drugscreen.core.grouping import grouped
from drugscreen.core.headings import RELATIONS
from drugscreen.core.matrix import Labels, Remarks, add_remarks
from drugscreen.core.names import loose
from drugscreen.core.roles import Role
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Column, Rows
from drugscreen.settings import Options

ROLES = {"groups": Role.GROUP, "batches": Role.BATCH}  # by config key

_Pattern = dict[int, set[str]]  # a line's batches, by drug


def is_named(heading: str, key: str, options: Options) -> bool:
    """Return whether the setting `key`, which is `groups` or `batches`, names this column."""
    name = getattr(options, key)
    return bool(name) and loose(heading) == loose(name)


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
    for i in occasions + claims.of(Role.NOTE, Role.REPLICATE, Role.PLATE) + claims.free():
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
