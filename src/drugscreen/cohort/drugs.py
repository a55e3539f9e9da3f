"""Which drugs are studied, and why the others are not."""

from collections import Counter

import numpy as np
import pandas as pd

from drugscreen.cohort.line_axis import LineAxis
from drugscreen.cohort.small_screens import fold_count, lines_for_a_drug
from drugscreen.errors import InputError, some
from drugscreen.moved import formerly
from drugscreen.readers.headings import CONDITION, DRUG, DRUG_ID, FURTHER_DRUG, REPEAT
from drugscreen.readers.matrix import find_labels
from drugscreen.readers.names import folders, loose, stated
from drugscreen.readers.notes import Note
from drugscreen.readers.treatments import Treatment, combination, tell_combinations_apart
from drugscreen.readers.wide_screen import IF_LONG
from drugscreen.settings import Options, Settings

_NEARLY_COMPLETE = 0.9  # the CCLE measured 96% of its pairs


def uses_paper_filter(measure: str | None, screen: np.ndarray, setting: bool | None) -> bool:
    """Return whether the paper's compound filter applies, if the `setting` does not say.

    A zero means inactive only for ActArea, and a gap does so only in a nearly complete screen.
    """
    if setting is not None:
        return setting
    activity_area = loose(measure or "") in ("actarea", "activityarea")
    return activity_area and bool(np.mean(~np.isnan(screen)) >= _NEARLY_COMPLETE)


@formerly(side="axis")
def drug_names(axis: LineAxis, options: Options, notes: list[Note]) -> list[str]:
    """Return the label of each of a screen's rows."""
    return [treatment.label for treatment in treatments_of(axis, options, notes)]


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


@formerly(side="axis")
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


def drug_table(
    drugs: list[str],
    screen: np.ndarray,
    responses: np.ndarray,
    groups: np.ndarray,
    paper_filter: bool,
    settings: Settings,
) -> pd.DataFrame:
    """Return drugs.tsv: each drug's counts, whether it is kept, and if not, why.

    `screen` has all screened lines. `responses` has the matched ones, whose `groups` are given.
    """
    fewest, n_folds = lines_for_a_drug(settings, len(groups)), fold_count(settings, len(groups))
    rows = []
    for drug, folder, screened, y in zip(drugs, folders(drugs), screen, responses, strict=True):
        zeros, missing = int((screened == 0).sum()), int(np.isnan(screened).sum())
        measured = ~np.isnan(y)
        lines, units = int(measured.sum()), len(set(groups[measured]))
        if paper_filter and zeros + missing > settings.max_zeros:
            reason = (
                f"{zeros + missing} lines zero or unmeasured; max_zeros is {settings.max_zeros}"
            )
        elif lines < fewest:
            reason = f"too few lines: {lines}, where min_lines and n_folds need {fewest}"
        elif np.ptp(y[measured]) == 0:
            reason = "no variance: every line has the same response"
        elif units < n_folds:
            reason = f"too few {settings.hold_out}: {units}; n_folds is {n_folds}"
        else:
            reason = ""
        rows.append((drug, zeros, missing, not reason, lines, reason, folder))
    return pd.DataFrame(
        rows, columns=["drug", "zeros", "missing", "kept", "lines", "reason", "folder"]
    )
