"""What the user's files say of each line's family or batch."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from drugscreen.cohort.lines.axis import LineAxis
from drugscreen.cohort.lines.ids import LineTable
from drugscreen.cohort.screen import Lookups, Screen
from drugscreen.core.errors import InputError, some
from drugscreen.core.headings import IDENTITY, OCCASION, RELATIONS
from drugscreen.core.names import loose, one_spelling_each
from drugscreen.core.relations import Relations
from drugscreen.core.roles import ColumnRoles
from drugscreen.readers.annotations.cell_lines import read_relation_table
from drugscreen.readers.tables.relation_columns import ROLES, is_named
from drugscreen.settings import Options

IGNORE = "ignore"  # as a value of `groups` or `batches`
_FLAGS = {"yes", "no", "y", "n", "true", "false"}  # as under `parental`, which then names no parent


@dataclass(frozen=True)
class LineLabels:
    """A column that labels the matched lines. A line may have no label, or several."""

    file: str  # its config key
    heading: str
    by_line: list[set[str]]

    def __str__(self) -> str:
        return f"the column {self.heading!r} of `{self.file}`"


def line_labels(
    key: str, screen: Screen, lookups: Lookups, table: Path | None, options: Options
) -> list[LineLabels]:
    """Return the columns that give the setting `key`, which is `groups` or `batches`.

    They are that of its `table`; or those that it names; or, if it is not set, the usual ones.
    """
    setting = getattr(options, key)
    if table:
        return [_of_own_table(key, table, screen, options)]
    if setting == IGNORE:
        return []
    if setting:
        columns = _of_screen_and_expression(screen)
        columns += _of_table("tissues", lookups.tissues, screen)
        columns += _of_table("aliases", screen.axes[1].models, screen)
        if named := [column for column in columns if is_named(column.heading, key, options)]:
            return named
        headings = [heading for heading, _ in screen.axes[1].matrix.roles]
        raise InputError(
            f"`{key}` is {setting!r}, which is neither a file nor a column that labels the lines "
            f"of {screen.axes[1].matrix.source}. Give the path of a table, or one of the columns "
            f"{some(headings, 30)}."
        )
    return [column for column in all_labels(screen, lookups) if is_usual(key, column)]


def all_labels(screen: Screen, lookups: Lookups) -> list[LineLabels]:
    """Return every column that labels the lines in the screen, the expression or `tissues`."""
    columns = _of_screen_and_expression(screen)
    # A public table of models has patients too, but it was not given for those.
    if not IDENTITY.keys() & set(map(loose, lookups.tissues.table)):
        columns += _of_table("tissues", lookups.tissues, screen)
    return columns


def give_roles(
    columns: dict[str, ColumnRoles], labels: dict[str, list[LineLabels]], screen: Screen
) -> None:
    """List the columns of families and batches as that, whatever their readers took them for."""
    for key, of_key in labels.items():
        for column in of_key:
            names_lines = column.heading in (axis.heading for axis in screen.axes)
            if column.file in columns and not names_lines:
                columns[column.file] = [
                    (heading, ROLES[key] if heading == column.heading else role)
                    for heading, role in columns[column.file]
                ]


def parents_of(columns: list[LineLabels], relations: Relations) -> list[set[str]]:
    """Return the labels of each line's family, any of which may name a line of another screen."""
    by_line = zip(*(column.by_line for column in columns), strict=True)
    return [set().union(*labels) for labels in by_line] if relations.has_families else []


def is_usual(key: str, column: LineLabels) -> bool:
    """Return whether a column gives `groups` or `batches` without being named by that setting."""
    heading, counts = loose(column.heading), Counter(chain.from_iterable(column.by_line))
    if set(map(loose, counts)) <= _FLAGS:
        return False
    if key == "batches" and OCCASION.fullmatch(heading):
        # Readers join a line's several dates by +.
        is_one_for_each = max(map(len, column.by_line)) == 1 and "+" not in "".join(counts)
        return is_one_for_each and 1 < max(counts.values()) < len(column.by_line)
    return bool(RELATIONS[key].fullmatch(heading))


def _of_screen_and_expression(screen: Screen) -> list[LineLabels]:
    profiled, screened = screen.axes
    files = {"response": (screened, screen.lines), "expression": (profiled, screen.profiled_as)}
    columns = []
    for file, (axis, lines) in files.items():
        for heading, pairs in _labels_beside_lines(axis).items():
            by_name: dict[str, set[str]] = defaultdict(set)
            labels = one_spelling_each([label for _, label in pairs])
            for (line, _), label in zip(pairs, labels, strict=True):
                by_name[line].update(filter(None, [label]))
            columns.append(LineLabels(file, heading, [by_name[line] for line in lines]))
    return columns


def _labels_beside_lines(axis: LineAxis) -> dict[str, list[tuple[str, str]]]:
    """Return, for each column of a file that labels its lines, the pairs of a line and a label."""
    found = {
        heading: [
            (line, label)
            for line, name in zip(axis.lines, axis.spellings, strict=True)
            for label in sorted(beside.get(name, ()))
        ]
        for heading, beside in axis.matrix.remarks.items()
    }
    for heading, labels in axis.matrix.columns.items():
        found[heading] = list(zip(axis.lines, labels, strict=True))
    return {heading: pairs for heading, pairs in found.items() if pairs}


def _of_table(file: str, table: LineTable, screen: Screen) -> list[LineLabels]:
    """Return every column of a table of lines. A line is found by its name in either file."""
    by_axis = (
        table.find(lines, [axis.ids[line] for line in lines])
        for axis, lines in zip(screen.axes, (screen.profiled_as, screen.lines), strict=True)
    )
    found = [in_screen or in_expression for in_expression, in_screen in zip(*by_axis, strict=True)]
    columns = {heading: one_spelling_each(cells) for heading, cells in table.table.items()}
    return [
        LineLabels(file, heading, [{cells[i] for i in rows} - {""} for rows in found])
        for heading, cells in columns.items()
    ]


def _of_own_table(key: str, path: Path, screen: Screen, options: Options) -> LineLabels:
    lines, heading, labels = read_relation_table(path, key, options.encoding)
    # The labels get a heading of no meaning, so that a patient is not taken for a line's name.
    *_, column = _of_table(key, LineTable(lines | {"": labels}), screen)
    if not any(column.by_line):
        raise InputError(
            f"{path} gives no {heading!r} for any of the screen's lines, such as "
            f"{some(screen.lines, 3)}. Name them as the screen does."
        )
    return replace(column, heading=heading)
