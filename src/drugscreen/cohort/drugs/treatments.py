"""Which treatment each row of a screen is."""

from collections import Counter

import numpy as np

from drugscreen.cohort.lines.axis import LineAxis
from drugscreen.core.errors import InputError, some
from drugscreen.core.headings import CONDITION, DRUG, DRUG_ID, FURTHER_DRUG, REPEAT
from drugscreen.core.matrix import find_labels
from drugscreen.core.missing import mean_of_present
from drugscreen.core.names import loose, stated
from drugscreen.core.notes import Dropped, Note
from drugscreen.core.treatments import Treatment, combination, tell_combinations_apart
from drugscreen.readers.screens.wide import IF_LONG
from drugscreen.settings import Options

_FEWEST_WITH_A_MEAN = 3  # drugs
_ROUNDING = 0.1  # of the distance between a typical drug and the mean of the others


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
