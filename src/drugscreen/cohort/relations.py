"""Settling on each line's family and batch, with a note of every decision."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from drugscreen.cohort.lines import LineAxis, LineTable
from drugscreen.cohort.screen import Lookups, Screen
from drugscreen.cohort.small_screens import FEWEST_LINES
from drugscreen.cohort.twins import FEWEST_GENES, Twins, find_twins, likeness
from drugscreen.core.headings import IDENTITY, OCCASION, PARENT, RELATIONS, TISSUE
from drugscreen.core.matrix import ColumnRoles, Labels
from drugscreen.core.names import loose, loose_with_signs, one_spelling_each
from drugscreen.core.notes import Code, InputError, Level, Note, info, some, warning
from drugscreen.core.relations import Relations
from drugscreen.core.statistics import grouped, lists_by
from drugscreen.readers.annotations import read_relation_table
from drugscreen.readers.tables.columns import ROLES, is_named
from drugscreen.settings import Options, Settings

IGNORE = "ignore"  # as a value of `groups` or `batches`
_FLAGS = {"yes", "no", "y", "n", "true", "false"}  # as under `parental`, which then names no parent

# A column is asked about if at most one of these shuffles does as well, which is a p of 0.002.
_SHUFFLES, _MOST_AS_GOOD = 999, 1
_ROUNDING = 1e-5
# A large panel shows even the faintest tie. A column must also reach one of these: a share of the
# variance beyond chance, or a ratio of the variance between its labels to that within.
_LEAST_EXPLAINED, _LEAST_F = 0.05, 2
_LINES_ON_A_SCHEDULE = 4  # on average, for a set of dates to be a batch, and not a chance overlap
_CONFOUNDED = 0.8  # of the way from chance to certainty, in telling one label from the other
_FEWEST_PAIRS = 10  # of lines, to judge that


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
        columns = nameable_labels(screen, lookups)
        if named := [column for column in columns if is_named(column.heading, key, options)]:
            return named
        headings = [heading for heading, _ in screen.axes[1].matrix.roles]
        raise InputError(
            f"`{key}` is {setting!r}, which is neither a file nor a column that labels the lines "
            f"of {screen.axes[1].matrix.source}. Give the path of a table, or one of the columns "
            f"{some(headings, 30)}."
        )
    return [column for column in all_labels(screen, lookups) if is_usual(key, column)]


def nameable_labels(screen: Screen, lookups: Lookups) -> list[LineLabels]:
    """Return every column that a setting can name: those of `all_labels`, and of model tables."""
    return [
        *_of_screen_and_expression(screen),
        *_of_table("tissues", lookups.tissues, screen),
        *_of_table("aliases", screen.axes[1].models, screen),
    ]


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


def rows_in_table(table: LineTable, screen: Screen) -> list[set[int]]:
    """Return each line's rows in a table of lines. A line is found by its name in either file."""
    by_axis = (
        table.find(lines, [axis.ids[line] for line in lines])
        for axis, lines in zip(screen.axes, (screen.profiled_as, screen.lines), strict=True)
    )
    return [in_screen or in_expression for in_expression, in_screen in zip(*by_axis, strict=True)]


def labels_in_table(file: str, names: Labels, columns: Labels, screen: Screen) -> list[LineLabels]:
    """Return these `columns` of a table, for the screen's lines. Its columns `names` name those."""
    found = rows_in_table(LineTable(names), screen)
    return [_labels(file, heading, cells, found) for heading, cells in columns.items()]


def _of_table(file: str, table: LineTable, screen: Screen) -> list[LineLabels]:
    found = rows_in_table(table, screen)
    return [_labels(file, heading, cells, found) for heading, cells in table.table.items()]


def _labels(file: str, heading: str, cells: list[str], rows: list[set[int]]) -> LineLabels:
    cells = one_spelling_each(cells)
    return LineLabels(file, heading, [{cells[i] for i in of_line} - {""} for of_line in rows])


def _of_own_table(key: str, path: Path, screen: Screen, options: Options) -> LineLabels:
    lines, heading, labels = read_relation_table(path, key, options.encoding)
    (column,) = labels_in_table(key, lines, {heading: labels}, screen)
    if not any(column.by_line):
        raise InputError(
            f"{path} gives no {heading!r} for any of the screen's lines, such as "
            f"{some(screen.lines, 3)}. Name them as the screen does."
        )
    return column


def linked(names: Sequence[str], together: Iterable[Iterable[int]]) -> np.ndarray:
    """Join the rows that share a name, or are in a set `together`. Each gets its least name."""
    distinct, name_of = np.unique(names, return_inverse=True)
    links = [link for rows in together for link in pairwise(name_of[list(rows)])]
    if not links:
        return distinct[name_of]
    from scipy import sparse  # most screens have no link, and are spared this import

    graph = sparse.coo_array((np.ones(len(links)), np.transpose(links)), (len(distinct),) * 2)
    _, component = sparse.csgraph.connected_components(graph, directed=False)
    _, least = np.unique(component, return_index=True)
    return distinct[least[component[name_of]]]


def _rows_by_label(column: LineLabels, lines: Sequence[str]) -> list[list[int]]:
    """Return the rows that share each label, unless it is one line's or every line's.

    A label may be a line's name, as a parent's is, and that line then shares it.
    """
    names_parents = PARENT.fullmatch(loose(column.heading))
    rows: dict[str, set[int]] = defaultdict(set)
    for row, labels in enumerate(column.by_line):
        for label in labels:
            rows[label].add(row)
    labels_by_spelling = lists_by(loose_with_signs, list(rows))
    for row, (line, labels) in enumerate(zip(lines, column.by_line, strict=True)):
        if names_parents or not labels:
            for label in labels_by_spelling[loose_with_signs(line)]:
                rows[label].add(row)
    return [sorted(members) for members in rows.values() if 1 < len(members) < len(lines)]


def _families_of(lines: Sequence[str], together: Iterable[Iterable[int]]) -> np.ndarray:
    """Return each line's family, named after its first member, or "" for a line that is alone."""
    labels = linked(lines, together)
    sizes = Counter(labels.tolist())
    return np.where([sizes[label] > 1 for label in labels], labels, "")


def find_relations(
    screen: Screen,
    labels: dict[str, list[LineLabels]],
    others: list[LineLabels],
    settings: Settings,
    notes: list[Note],
) -> Relations:
    """Return the lines' families and batches, or stop if the files leave them in doubt.

    `labels` are the columns that give each setting. `others` are all that label the lines.
    """
    lines, tissues = screen.lines, np.array(screen.tissues)
    declared = declared_relations(labels, lines)
    for key, columns in labels.items():
        if settings[key] and columns and not _telling(key, columns, lines):
            text = f"{columns[0]} is not used, as it sets no lines apart from the rest."
            notes.append(warning(Code.COLUMNS, text))
    if not settings.batches:
        answered = [column for column in others if settings.groups and is_usual("groups", column)]
        answered += [*labels["groups"], *labels["batches"]]
        _refuse_undeclared([one for one in others if one not in answered], screen, declared)

    twins = find_twins(screen.expression, tissues, declared)
    if twins.are_in_doubt and not (twins.are_many or settings.groups or settings.batches):
        raise InputError(
            f"Many lines of {screen.axes[0].matrix.source} closely resemble another, and noise "
            "that they share would pass for a prediction. If they are clones, give `groups`; if "
            "they share batches, `batches`; and if they are of a few tissues, `tissues`. If they "
            "are unrelated, set groups=ignore."
        )
    # The paper takes its panel's few twins as unrelated.
    groups_twins = settings.groups != IGNORE and (twins.are_many or settings.protocol == "screen")
    groups_twins = groups_twins and len(twins.pairs) > 0
    relations = joining(declared, twins.pairs if groups_twins else [], lines)

    if len(twins.pairs):
        notes.append(_note_on_twins(twins, lines, groups_twins))
    if relations.has_families:
        sources = list(map(str, _telling("groups", labels["groups"], lines)))
        notes += _notes_on_families(relations, sources + ["their expression"] * groups_twins)
    if of_batches := _telling("batches", labels["batches"], lines):
        notes += _notes_on_batches(relations, declared.batches, of_batches, screen)
    return relations


def declared_relations(labels: dict[str, list[LineLabels]], lines: list[str]) -> Relations:
    """Return the families and batches that these columns of `groups` and `batches` give."""
    of_batches = _telling("batches", labels["batches"], lines)
    together = [rows for column in labels["groups"] for rows in _rows_by_label(column, lines)]
    batches = _batches(of_batches) if of_batches else np.full(len(lines), "")
    return Relations(_families_of(lines, together), batches)


def joining(declared: Relations, pairs: Iterable[Iterable[int]], lines: list[str]) -> Relations:
    """Return the relations with these pairs of rows joined, and no batch of a single unit."""
    together = [np.flatnonzero(declared.unit == unit) for unit in range(declared.n_units)]
    joined = Relations(_families_of(lines, [*together, *pairs]), declared.batches)
    return Relations(joined.families, _shared_by_units(joined.batches, joined.unit))


def _telling(key: str, columns: list[LineLabels], lines: list[str]) -> list[LineLabels]:
    """Return those of the columns for `groups` or `batches` that set some lines apart."""
    if key == "groups":
        return [column for column in columns if _rows_by_label(column, lines)]
    return [column for column in columns if len(set(_batches([column]))) > 1]


def _batches(columns: Sequence[LineLabels]) -> np.ndarray:
    """Return each line's batch. With several columns, each combination of theirs is a batch."""
    by_column = [["+".join(sorted(labels)) for labels in column.by_line] for column in columns]
    combined = (list(dict.fromkeys(labels)) for labels in zip(*by_column, strict=True))
    return np.array([" / ".join(labels) if any(labels) else "" for labels in combined])


def _shared_by_units(batches: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """Keep the batches that hold several units. A shift of one unit is part of its own noise."""
    units = Counter(batch for batch, _ in set(zip(batches.tolist(), unit.tolist(), strict=True)))
    return np.where([units[batch] > 1 for batch in batches], batches, "")


def _note_on_twins(twins: Twins, lines: list[str], are_grouped: bool) -> Note:
    pairs = (f"{lines[first]} and {lines[second]}" for first, second in twins.pairs)
    count = len(np.unique(twins.pairs))
    text = f"{count:,} lines have a near twin in expression: {some(pairs, 20, width=200)}."
    if are_grouped:
        text += " They are taken as related. If they only share a batch, set `batches`; if they"
        level = Level.WARNING if twins.are_many else Level.INFO
        return Note(f"{text} are unrelated, groups=ignore.", Code.TWINS, level)
    text += " They are taken as unrelated. If they are clones or one sample, give `groups`."
    return info(Code.TWINS, text)


def _notes_on_families(relations: Relations, sources: list[str]) -> list[Note]:
    families = relations.families[relations.families != ""]
    text = (
        f"{len(families):,} lines are in {len(set(families)):,} groups, by "
        f"{' and '.join(sources)}. Each group is held out whole and counts once, so the screen "
        f"counts as {relations.n_units:,} lines."
    )
    notes = [info(Code.GROUPS, text)]
    if relations.n_units < FEWEST_LINES:
        text = (
            f"only {relations.n_units} lines or groups are unrelated, which can seldom show a "
            "prediction or a gene. Differences within a group are not tested."
        )
        notes.append(warning(Code.GROUPS, text))
    return notes


def _notes_on_batches(
    relations: Relations, given: np.ndarray, columns: list[LineLabels], screen: Screen
) -> list[Note]:
    source = " and ".join(map(str, columns))
    if not relations.has_batches:
        text = f"no two unrelated lines share a batch by {source}, so it is not used."
        return [warning(Code.BATCHES, text)]
    sizes = Counter(given[given != ""].tolist())
    named = some(f"{batch} ({size} lines)" for batch, size in sorted(sizes.items()))
    text = f"Drugs and genes are judged within the batches of {source}: {named}."
    notes = [info(Code.BATCHES, text)]
    if lacking := np.array(screen.lines)[given == ""].tolist():
        text = f"{len(lacking):,} lines have no batch, and count as one more: {some(lacking)}."
        notes.append(warning(Code.BATCHES, text))
    tissues, batches = (x[relations.first_lines] for x in (np.array(screen.tissues), given))
    if tells(tissues, batches) or tells(batches, tissues):
        text = (
            "batch and tissue cannot be told apart, as they nearly always go together. A "
            "difference between batches may be one between tissues, and neither counts towards a "
            "verdict or a gene. To part them, screen each tissue in several batches."
        )
        notes.append(warning(Code.BATCHES, text))
    return notes


def _refuse_undeclared(columns: list[LineLabels], screen: Screen, known: Relations) -> None:
    """Stop and ask about a column that explains expression, beyond the `known` relations.

    It may be a batch, a family or biology, and the data cannot tell which.
    """
    r, tissues = None, np.array(screen.tissues)
    for column in columns + _numbers_among_drugs(screen):
        labels = np.array(["+".join(sorted(of_line)) for of_line in column.by_line])
        codes = np.unique(labels, return_inverse=True)[1]
        rows = grouped(known.unit, codes)[1]  # related lines of one label count once
        rows = rows[labels[rows] != ""]
        is_testable = 1 < len(set(codes[rows])) < len(rows)
        if any("+" in label for label in labels):  # its lines have several dates, or the like
            is_testable &= len(rows) >= _LINES_ON_A_SCHEDULE * len(set(codes[rows]))
        is_tissue = loose(column.heading) in TISSUE or tells(tissues, labels)
        if is_tissue or not is_testable or screen.expression.shape[1] < FEWEST_GENES:
            continue
        r = likeness(screen.expression, known) if r is None else r
        if _explains(r[np.ix_(rows, rows)], codes[rows]):
            raise _question(column, sorted(set(labels[rows])))


def _numbers_among_drugs(screen: Screen) -> list[LineLabels]:
    """Return a matrix's "drugs" that hold a few whole numbers, if its other drugs do not."""
    is_whole = (np.nan_to_num(screen.responses) % 1 == 0).all(axis=1)
    if screen.axes[1].matrix.treatments or 2 * is_whole.sum() > len(is_whole):
        return []
    return [
        LineLabels("response", drug, [set() if np.isnan(one) else {f"{one:g}"} for one in y])
        for drug, y, whole in zip(screen.drugs, screen.responses, is_whole, strict=True)
        if whole and 2 * len(np.unique(y)) <= len(y)
    ]


def _explains(r: np.ndarray, labels: np.ndarray) -> bool:
    """Return whether lines of one label are clearly more alike than if the labels are shuffled.

    This is PERMANOVA (Anderson 2001). `r` is between each two lines.
    """
    members = labels[:, None] == np.unique(labels)
    weights = (members / np.sqrt(members.sum(axis=0))).astype(r.dtype)
    explained = np.sum(weights * (r @ weights))
    lines, levels = members.shape
    between, total = explained - r.sum() / lines, r.trace() - r.sum() / lines
    within = (total - between) / (lines - levels)
    is_little = within > (1 - _LEAST_EXPLAINED) * total / (lines - 1)
    if is_little and between / (levels - 1) < _LEAST_F * within:
        return False
    rng, as_good = np.random.default_rng(0), 0
    for _ in range(_SHUFFLES):
        shuffled = rng.permutation(weights)
        as_good += np.sum(shuffled * (r @ shuffled)) >= explained * (1 - _ROUNDING)
        if as_good > _MOST_AS_GOOD:
            return False
    return True


def _question(column: LineLabels, labels: list[str]) -> InputError:
    to_ignore = "delete it, or set batches=ignore"
    if column.file == "response":
        to_ignore = "name it in `ignore_columns`"
    return InputError(
        f"Lines that share a value in {column} ({some(labels, 4)}) are alike in expression, so "
        "noise that they share would pass for a prediction. If it marks how they were handled, set "
        f"batches={column.heading}. If it marks related lines, such as clones, set "
        f"groups={column.heading}. If it is their tissue, head it `tissue`. If it is other "
        f"biology, which the models should learn, {to_ignore}."
    )


def tells(known: np.ndarray, other: np.ndarray) -> bool:
    """Return whether lines that share the `known` label nearly always share the `other` too.

    This is Wallace's coefficient, adjusted for chance.
    """
    labelled = (known != "") & (other != "")
    pairs = np.triu_indices(labelled.sum(), 1)
    share_known, share_other = ((x[labelled, None] == x[labelled])[pairs] for x in (known, other))
    if share_known.sum() < _FEWEST_PAIRS or share_other.all():
        return False
    by_chance = share_other.mean()
    return bool(share_other[share_known].mean() - by_chance >= _CONFOUNDED * (1 - by_chance))
