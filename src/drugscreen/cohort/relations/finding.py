"""Settling on each line's family and batch, with a note of every decision."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from drugscreen.cohort.relations.families import families_of, rows_by_label
from drugscreen.cohort.relations.labels import IGNORE, LineLabels
from drugscreen.cohort.relations.twins import SIMILAR_R, find_twins
from drugscreen.cohort.screen import Screen
from drugscreen.cohort.small_screens import FEWEST_LINES
from drugscreen.core.errors import some
from drugscreen.core.notes import Code, Level, Note, info, warning
from drugscreen.core.relations import Relations
from drugscreen.settings import Settings

_MOSTLY_SIMILAR = 2 / 3  # of the lines; unrelated ones seldom have so many similar partners
_FEW_TWINS = 0.04  # a large panel has this many, so they get a note and no warning
_CONFOUNDED = 0.8  # of the way from chance to certainty, in telling one label from the other
_FEWEST_PAIRS = 10  # of lines, to judge that


def find_relations(
    screen: Screen, labels: dict[str, list[LineLabels]], settings: Settings, notes: list[Note]
) -> Relations:
    """Return the lines' families and batches. `labels` are the columns that give each setting."""
    lines, tissues = screen.lines, np.array(screen.tissues)
    of_families = _in_use("groups", labels["groups"], lines, settings, notes)
    of_batches = _in_use("batches", labels["batches"], lines, settings, notes)
    batches = _batches(of_batches) if of_batches else np.full(len(lines), "")
    together = [rows for column in of_families for rows in rows_by_label(column, lines)]
    twins = find_twins(screen.expression, tissues, Relations(families_of(lines, together), batches))
    groups_twins = twins.are_many and _is_wanted("groups", settings)
    families = families_of(lines, [*together, *twins.pairs] if groups_twins else together)
    relations = Relations(families, _shared_by_units(batches, Relations(families, batches).unit))

    if len(twins.pairs):
        notes.append(_note_on_twins(twins.pairs, lines, groups_twins, settings))
    if twins.similar_share > _MOSTLY_SIMILAR and not (groups_twins or settings.groups):
        text = (
            f"{twins.similar_share:.0%} of the lines closely resemble another in expression "
            f"(r over {SIMILAR_R}). If they are clones, or share a batch, give `groups` or "
            "`batches`. Otherwise what they share can pass for a prediction or a gene."
        )
        notes.append(warning(Code.TWINS, text))
    if relations.has_families:
        sources = [*map(str, of_families), *(["their expression"] if groups_twins else [])]
        notes += _notes_on_families(relations, sources)
    if of_batches:
        notes += _notes_on_batches(relations, batches, of_batches, screen)
    return relations


def _in_use(
    key: str, columns: list[LineLabels], lines: list[str], settings: Settings, notes: list[Note]
) -> list[LineLabels]:
    """Return those of the columns for `groups` or `batches` that count. Warn if none does."""
    if key == "groups":
        telling = [column for column in columns if rows_by_label(column, lines)]
    else:
        telling = [column for column in columns if len(set(_batches([column]))) > 1]
    if settings[key] and columns and not telling:
        text = f"{columns[0]} is not used, as it sets no lines apart from the rest."
        notes.append(warning(Code.COLUMNS, text))
    if telling and not _is_wanted(key, settings):
        text = (
            f"{telling[0]} is not used, as protocol=paper takes the lines to be independent. What "
            f"they share can pass for a prediction. Set {key}={telling[0].heading}, or "
            "protocol=screen."
        )
        notes.append(warning(Code.COLUMNS, text))
        return []
    return telling


def _is_wanted(key: str, settings: Settings) -> bool:
    return settings[key] != IGNORE and bool(settings[key] or settings.protocol != "paper")


def _batches(columns: Sequence[LineLabels]) -> np.ndarray:
    """Return each line's batch. With several columns, each combination of theirs is a batch."""
    by_column = [["+".join(sorted(labels)) for labels in column.by_line] for column in columns]
    combined = (list(dict.fromkeys(labels)) for labels in zip(*by_column, strict=True))
    return np.array([" / ".join(labels) if any(labels) else "" for labels in combined])


def _shared_by_units(batches: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """Keep the batches that hold several units. A shift of one unit is part of its own noise."""
    units = Counter(batch for batch, _ in set(zip(batches.tolist(), unit.tolist(), strict=True)))
    return np.where([units[batch] > 1 for batch in batches], batches, "")


def _note_on_twins(
    twins: np.ndarray, lines: list[str], are_grouped: bool, settings: Settings
) -> Note:
    count = len(np.unique(twins))
    named = some((f"{lines[first]} and {lines[second]}" for first, second in twins), 20, width=200)
    text = f"{count:,} lines have a near twin in expression: {named}."
    if are_grouped:
        remedy = "If they only share a batch, set `batches`; if they are unrelated, groups=ignore."
        return warning(Code.TWINS, f"{text} They are taken as related. {remedy}")
    text += " They are taken as unrelated. If they are clones or one sample, give `groups`."
    is_harmless = count <= _FEW_TWINS * len(lines) or settings.groups == IGNORE
    return Note(text, Code.TWINS, Level.INFO if is_harmless else Level.WARNING)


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
            "prediction or a gene, and makes the intervals too narrow. Differences within a group "
            "are not tested."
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
    if _tells(tissues, batches) or _tells(batches, tissues):
        text = (
            "batch and tissue cannot be told apart, as they nearly always go together. A "
            "difference between batches may be one between tissues, and neither counts towards a "
            "verdict or a gene. To part them, screen each tissue in several batches."
        )
        notes.append(warning(Code.BATCHES, text))
    return notes


def _tells(known: np.ndarray, other: np.ndarray) -> bool:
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
