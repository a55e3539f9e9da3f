"""Settling on each line's family and batch, with a note of every decision."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from drugscreen.cohort.relations.families import families_of, rows_by_label
from drugscreen.cohort.relations.labels import IGNORE, LineLabels, is_usual
from drugscreen.cohort.relations.twins import Twins, find_twins
from drugscreen.cohort.relations.undeclared import refuse_undeclared, tells
from drugscreen.cohort.screen import Screen
from drugscreen.cohort.small_screens import FEWEST_LINES
from drugscreen.core.errors import InputError, some
from drugscreen.core.notes import Code, Level, Note, info, warning
from drugscreen.core.relations import Relations
from drugscreen.settings import Settings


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
        refuse_undeclared([one for one in others if one not in answered], screen, declared)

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
    together = [rows for column in labels["groups"] for rows in rows_by_label(column, lines)]
    batches = _batches(of_batches) if of_batches else np.full(len(lines), "")
    return Relations(families_of(lines, together), batches)


def joining(declared: Relations, pairs: Iterable[Iterable[int]], lines: list[str]) -> Relations:
    """Return the relations with these pairs of rows joined, and no batch of a single unit."""
    together = [np.flatnonzero(declared.unit == unit) for unit in range(declared.n_units)]
    joined = Relations(families_of(lines, [*together, *pairs]), declared.batches)
    return Relations(joined.families, _shared_by_units(joined.batches, joined.unit))


def _telling(key: str, columns: list[LineLabels], lines: list[str]) -> list[LineLabels]:
    """Return those of the columns for `groups` or `batches` that set some lines apart."""
    if key == "groups":
        return [column for column in columns if rows_by_label(column, lines)]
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
