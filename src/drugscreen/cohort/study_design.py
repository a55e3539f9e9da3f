"""What a user chooses about the lines: a `subset` of them, their folds, and their `covariates`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from drugscreen.cohort.alterations import alterations_by_file
from drugscreen.cohort.annotation import find_features
from drugscreen.cohort.lines import LineTable
from drugscreen.cohort.relations import LineLabels, labels_in_table, nameable_labels, rows_in_table
from drugscreen.cohort.screen import Lookups, Screen
from drugscreen.cohort.stored import FeatureKind
from drugscreen.cohort.tissues import spelling_key
from drugscreen.core.names import loose
from drugscreen.core.notes import Code, InputError, Note, info, some, suggestion, warning
from drugscreen.core.statistics import lists_by
from drugscreen.readers.annotations import (
    numbers_or_labels,
    read_covariate_table,
    read_fold_table,
    read_line_list,
)
from drugscreen.settings import Options

OUTSIDE_SUBSET = "not in `subset`"  # as the `match` of cell_lines.tsv
_FEWEST_LINES = 2  # of a subset; what a drug needs is judged later


def within_subset(
    subset: str, screen: Screen, paths: Mapping[str, Path], options: Options, notes: list[Note]
) -> Screen:
    """Return the screen with only the lines of a tissue, of a mutation, or in a file."""
    if "subset" in paths:
        chosen = _listed(paths["subset"], screen, options, notes)
    elif subset.lower().endswith(FeatureKind.MUTATION.suffix.strip()):
        chosen = _mutated(subset, screen, paths, options)
    else:
        chosen = _of_tissue(subset, screen)
    if chosen.sum() < _FEWEST_LINES:
        raise InputError(
            f"`subset` is {subset!r}, which leaves {chosen.sum()} of the lines, such as "
            f"{some(screen.lines, 3)}. Choose more."
        )
    text = f"Only {chosen.sum():,} of the {len(chosen):,} lines are studied: `subset` is {subset}."
    notes.append(info(Code.STUDY_DESIGN, text))
    return screen.only(chosen)


def _of_tissue(tissue: str, screen: Screen) -> np.ndarray:
    chosen = np.array([spelling_key(one) == spelling_key(tissue) for one in screen.tissues])
    if not chosen.any():
        known = sorted(set(screen.tissues) - {""})
        raise InputError(
            f"`subset` is {tissue!r}, which is no file and no tissue of these lines."
            f"{suggestion(tissue.upper(), known)} The tissues are: {some(known, 50)}. For a gene's "
            f"mutants, write '{tissue}{FeatureKind.MUTATION.suffix}'."
        )
    return chosen


def _mutated(
    feature: str, screen: Screen, paths: Mapping[str, Path], options: Options
) -> np.ndarray:
    if "mutations" not in paths:
        raise InputError(f"`subset` is {feature!r}, but `mutations` is not set. Give that table.")
    only = {"mutations": paths["mutations"]}
    (file,) = alterations_by_file(only, screen.axes, screen.known_lines(), options, [])
    no_symbols = np.full(len(file.names), "")
    if not (columns := find_features([feature], np.array(file.names), no_symbols)[feature]):
        raise InputError(
            f"`subset` is {feature!r}, which {paths['mutations']} does not have."
            f"{suggestion(feature, file.names)} Name the gene as that file does."
        )
    return np.nansum(file.values[:, columns], axis=1) > 0


def _listed(path: Path, screen: Screen, options: Options, notes: list[Note]) -> np.ndarray:
    table = read_line_list(path, options.encoding)
    rows = rows_in_table(LineTable(table), screen)
    found = set().union(*rows)
    if absent := [name for i, name in enumerate(next(iter(table.values()))) if i not in found]:
        text = f"{len(absent):,} names in {path} are none of the matched lines: {some(absent)}."
        notes.append(warning(Code.STUDY_DESIGN, text))
    return np.array(list(map(bool, rows)))


def given_folds(
    path: Path, screen: Screen, groups: np.ndarray, options: Options, notes: list[Note]
) -> list[int]:
    """Return each line's fold in the user's table, from 1 up. `groups` must each be in one."""
    lines, cells = read_fold_table(path, options.encoding)
    by_line = labels_in_table("fold_table", lines, {"fold": cells}, screen)[0].by_line
    of_lines = dict(zip(screen.lines, by_line, strict=True))
    if missing := [line for line, folds in of_lines.items() if not folds]:
        raise InputError(
            f"{path} gives no fold for {some(missing, 20)}. Add a row for each, or leave such "
            "lines out of the study by `subset`."
        )
    if several := [line for line, folds in of_lines.items() if len(folds) > 1]:
        raise InputError(f"{path} gives several folds for {some(several)}. Keep one for each.")
    for rows in lists_by(groups.__getitem__, range(len(groups))).values():
        if len(set().union(*(by_line[row] for row in rows))) > 1:
            placed = (f"{screen.lines[row]} in fold {min(by_line[row])}" for row in rows)
            raise InputError(
                f"{path} parts a group of lines that are held out together: {some(placed)}. A "
                "model would be tested on relatives of its training lines. Put them in one fold."
            )
    labels = [min(folds) for folds in by_line]
    names = sorted(set(labels), key=lambda name: (len(name) if name.isdecimal() else 0, name))
    if len(names) < 2:
        raise InputError(f"{path} puts all the lines in one fold. Give at least two.")
    numbers = {name: number for number, name in enumerate(names, 1)}
    text = f"The {len(names)} folds are those of {path.name}."
    if any(name != str(number) for name, number in numbers.items()):
        text += f" The results number them from 1, in this order: {some(names, 20)}."
    notes.append(info(Code.STUDY_DESIGN, text))
    return [numbers[label] for label in labels]


def covariate_labels(
    screen: Screen, lookups: Lookups, table: Path | None, options: Options
) -> list[LineLabels]:
    """Return the columns that `covariates` gives: all those of its `table`, or those it names."""
    if table:
        return labels_in_table("covariates", *read_covariate_table(table, options.encoding), screen)
    columns, chosen = nameable_labels(screen, lookups), []
    for name in options.covariate_columns:
        if not (named := [one for one in columns if loose(one.heading) == loose(name)]):
            raise InputError(
                f"`covariates` has {name!r}, which is neither a file nor a column with one value "
                "for each line. Give the path of a table, or some of the columns "
                f"{some(dict.fromkeys(one.heading for one in columns), 30)}."
            )
        chosen.append(named[0])
    return chosen


def covariate_values(
    columns: Sequence[LineLabels],
    lines: list[str],
    paths: Mapping[str, Path],
    options: Options,
    notes: list[Note],
) -> dict[str, list[Any]]:
    """Return each line's number or label for each covariate. It is None where it is not given."""
    found, kinds = {}, []
    for column in columns:
        path, heading = paths[column.file], column.heading
        by_line = zip(lines, column.by_line, strict=True)
        if several := [line for line, labels in by_line if len(labels) > 1]:
            raise InputError(f"{path} has several {heading!r} for {some(several)}. Give each one.")
        cells = [min(labels, default="") for labels in column.by_line]
        found[heading] = values = numbers_or_labels(cells, lines, heading, path, options.decimal)
        given = [value for value in values if value is not None]
        if not given:
            raise InputError(
                f"{path} gives no {heading!r} for any of the screen's lines, such as "
                f"{some(lines, 3)}. Name them as the screen does."
            )
        is_label = isinstance(given[0], str)
        if is_label and 2 * len(set(given)) > len(given):
            raise InputError(
                f"{path}: most lines have a {heading!r} of their own, such as {some(given, 3)}, so "
                "nothing would be left to test. Leave it out of the covariates."
            )
        kinds.append(f"{heading!r} ({f'{len(set(given))} labels' if is_label else 'a number'})")
    if found:
        notes.append(info(Code.STUDY_DESIGN, f"The gene tests allow for {', '.join(kinds)}."))
    if lacking := [
        line for line, *values in zip(lines, *found.values(), strict=True) if None in values
    ]:
        text = f"{len(lacking):,} lines lack a covariate, and are in no gene test: {some(lacking)}."
        notes.append(warning(Code.STUDY_DESIGN, text))
    return found
