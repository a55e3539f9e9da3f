"""Drugs' names and targets, and which drug in one table is which in another."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from drugscreen.cohort.lines import LineAxis
from drugscreen.core.headings import CONDITION, DRUG, DRUG_ID, FURTHER_DRUG, REPEAT
from drugscreen.core.matrix import find_labels
from drugscreen.core.names import loose, loose_with_signs, stated
from drugscreen.core.notes import Dropped, InputError, Note, some
from drugscreen.core.statistics import lists_by, mean_of_present
from drugscreen.core.treatments import Treatment, combination, tell_combinations_apart
from drugscreen.datasets.locations import local_path, local_paths
from drugscreen.readers.annotations import read_drug_aliases, read_drug_targets
from drugscreen.readers.screens.responses import IF_LONG
from drugscreen.settings import Options, Settings
from drugscreen.store.layout import Layout

_FEWEST_WITH_A_MEAN = 3  # drugs
_ROUNDING = 0.1  # of the distance between a typical drug and the mean of the others


def match_drugs(
    ours: Sequence[str], theirs: Sequence[str], aliases: Iterable[tuple[str, str]]
) -> dict[str, list[str]]:
    """Map each of our drugs to the drugs of theirs that it matches.

    A match is exact; or else without case, punctuation and any `[id]`; or else through an alias. An
    alias counts only if it is one drug's, and is not itself the name of a drug in `aliases`.
    """
    meanings = defaultdict(set)
    for alias, drug in aliases:
        meanings[loose_with_signs(alias)].add(loose_with_signs(drug))
    for drug in set().union(*meanings.values()):
        meanings[drug] = {drug}

    def plain(name: str) -> str:
        return loose_with_signs(Treatment.from_label(name).name)

    def final(name: str) -> str:
        known = meanings.get(loose_with_signs(name)) or meanings.get(plain(name), set())
        return min(known) if len(known) == 1 else plain(name)

    found: dict[str, list[str]] = {}
    for key in (str, plain, final):
        by_key = lists_by(key, theirs)
        found = {name: by_key[key(name)] for name in ours if key(name) in by_key} | found
    return found


def drug_aliases_of(out: Layout, settings: Settings) -> list[tuple[str, str]]:
    """Return the pairs of alias and drug in the run's `drug_aliases` file, if it has one."""
    if not settings.drug_aliases:
        return []
    return read_drug_aliases(local_path(out, settings.drug_aliases), settings.encoding)


def drug_synonyms(out: Layout, settings: Settings) -> list[tuple[str, str]]:
    """Return the pairs of alias and drug in the run's `drug_aliases` and `drug_targets` files."""
    pairs = drug_aliases_of(out, settings)
    if settings.drug_targets:
        pairs += read_drug_targets(local_path(out, settings.drug_targets), settings.encoding)[1]
    return pairs


def other_drug_names(out: Layout, settings: Settings, drugs: list[str]) -> dict[str, list[str]]:
    """Return the further names that the run's tables of aliases and targets give these drugs."""
    pairs = drug_synonyms(out, settings)
    aliases = lists_by(lambda pair: pair[1], pairs)
    return {
        drug: sorted({name for known in names for pair in aliases[known] for name in pair} - {drug})
        for drug, names in match_drugs(drugs, list(aliases), pairs).items()
    }


def targets(out: Layout, settings: Settings, drugs: list[str]) -> dict[str, tuple[str, str]]:
    """Return the target and pathway of each drug that the run's `drug_targets` file has."""
    paths = local_paths(out, settings, ("drug_targets",))
    if "drug_targets" not in paths:
        return {}
    rows, aliases = read_drug_targets(paths["drug_targets"], settings.encoding)
    aliases += drug_aliases_of(out, settings)
    # `Docetaxel [1007]` finds its own row, and `Docetaxel` all of that name.
    table = {f"{name} [{id_ or k}]": about for k, (name, id_, *about) in enumerate(rows)}
    by_id = {id_: about for _, id_, *about in rows if id_}
    found = {drug: [by_id[drug]] for drug in drugs if drug in by_id}
    found |= {
        d: [table[n] for n in names]
        for d, names in match_drugs(drugs, list(table), aliases).items()
    }

    def joined(rows: list[list[str]], k: int) -> str:
        return "; ".join(dict.fromkeys(row[k] for row in rows if row[k]))

    return {drug: (joined(drug_rows, 0), joined(drug_rows, 1)) for drug, drug_rows in found.items()}


def treatments_of(axis: LineAxis, options: Options, notes: list[Note]) -> list[Treatment]:
    """Return the treatment of each of a screen's rows."""
    if axis.matrix.treatments:
        return axis.matrix.treatments
    labels = axis.matrix.rows
    first_labels = next(iter(labels.values()))
    names = find_labels(labels, [h for h in DRUG if h not in DRUG_ID]) or first_labels
    pooled = set(map(loose, options.average_over or ()))
    telling = {*DRUG_ID, *map(loose, options.separate_by or ())}
    marks = {
        heading: labels[heading]
        for heading in sorted(labels, key=lambda heading: (loose(heading) not in DRUG_ID, heading))
        if (loose(heading) in telling or CONDITION.fullmatch(loose(heading)))
        and not pooled & {"all", loose(heading)}
    }
    if ids := find_labels(labels, DRUG_ID):
        names = [stated(name) or id_ for name, id_ in zip(names, ids, strict=True)]
    if "" in names:
        raise InputError(f"{axis.matrix.source}: drug {names.index('') + 1} has no name. Add one.")
    further = [partners for key, partners in labels.items() if FURTHER_DRUG.fullmatch(loose(key))]
    return tell_combinations_apart(
        list(map(combination, zip(names, *further, strict=True))), marks, notes
    )


def refuse_repeating_lines(axis: LineAxis, options: Options) -> None:
    """Refuse a matrix in which many lines repeat: it is a long table with unknown headings."""
    matrix, pooled = axis.matrix, set(map(loose, options.average_over or ()))
    if not matrix.turned or "all" in pooled:
        return
    marks = {
        key: names
        for key, names in matrix.columns.items()
        if loose(key) in pooled or (key and REPEAT.fullmatch(loose(key)))
    }
    counts = Counter(zip(axis.spellings, axis.lines, *marks.values(), strict=True))
    repeated = sorted({row[0] for row, count in counts.items() if count > 1})
    if len(repeated) > max(1, len(axis.ids) / 10):  # a few are repeats, and are reported as such
        raise InputError(
            f"{matrix.source} is not a matrix of lines and drugs: {len(repeated)} lines have "
            f"several rows, such as {some(repeated, 3)}. If it is a long table, {IF_LONG}. If the "
            "rows are repeats, set `average_over=all`."
        )


def without_means_of_others(
    drugs: list[str], responses: np.ndarray, measure: str | None, notes: list[Note]
) -> tuple[list[str], np.ndarray]:
    """Leave out a matrix's "drug" that is the mean or sum of the others, whatever it is called.

    `responses` is drugs × lines. If they were logged in reading, the mean was of what was written.
    """
    written = np.exp(responses) if (measure or "").startswith("ln ") else responses
    present = ~np.isnan(written)
    sums, counts = np.nansum(written, axis=0) - written, present.sum(axis=0) - 1
    for summary in (sums / counts.clip(1), sums) if len(drugs) >= _FEWEST_WITH_A_MEAN else ():
        misses = np.where(counts > 1, np.abs(written - summary), np.nan)
        typical_miss = mean_of_present(misses, axis=1)
        is_summary = typical_miss < _ROUNDING * np.median(np.nan_to_num(typical_miss))
        if is_summary.sum() == 1:
            name = drugs[is_summary.argmax()]
            notes.append(Dropped(f"{name!r} is the mean or sum of the other drugs, and no drug."))
            return [drug for drug in drugs if drug != name], responses[~is_summary]
    return drugs, responses
