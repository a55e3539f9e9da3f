"""From the input files to the stored cohort, with a note of every decision."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from drugscreen.cohort.alterations import Alterations, alterations_by_file, side_by_side
from drugscreen.cohort.axes import line_table
from drugscreen.cohort.checklist import how_files_were_read, size_in_words
from drugscreen.cohort.compound_filter import MatchedScreen
from drugscreen.cohort.relations import (
    all_labels,
    find_relations,
    give_roles,
    line_labels,
    linked,
    parents_of,
)
from drugscreen.cohort.screen import (
    Lookups,
    Screen,
    join,
    measure_of,
    note_on_reference_direction,
    refuse_a_swap,
    suspecting_a_swap,
)
from drugscreen.cohort.second_screen import read_second_screen
from drugscreen.cohort.stored import FeatureKind, kinds_of
from drugscreen.cohort.study_design import (
    OUTSIDE_SUBSET,
    covariate_labels,
    covariate_values,
    given_folds,
    within_subset,
)
from drugscreen.core.headings import RELATIONS
from drugscreen.core.matrix import ColumnRoles, Matrix
from drugscreen.core.names import look_alikes, loose, stem
from drugscreen.core.notes import Code, Dropped, InputError, Note, info, some, warning
from drugscreen.core.relations import Relations
from drugscreen.datasets.locations import cohort_sources, describe_inputs, doubts, local_paths
from drugscreen.doses.response import read_response, response_of
from drugscreen.doses.steps import stored_curves, stored_normalised
from drugscreen.readers.expression import read_expression
from drugscreen.settings import Options, Settings
from drugscreen.store.files import atomic, write_json
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

_FEWEST_MUTANTS = 3


def response_from_wells(out: Layout, settings: Settings) -> Matrix | None:
    """Return the responses of a screen of wells, from its stored curves. Any other has None."""
    if not out.doses.has("viability"):
        return None
    normalised, curves = stored_normalised(out.doses), stored_curves(out.doses)
    return response_of(normalised, Options.from_settings(settings), curves)


def intersect_lines(out: Layout, settings: Settings, response: Matrix | None = None) -> None:
    """Read the expression and the screen, and store them for the cell lines that both have.

    The screen's file is not read if its `response` is given.
    """
    has_wells = response is not None
    options = Options.from_settings(settings)
    paths = local_paths(out, settings, cohort_sources(settings))
    inputs, lookups = describe_inputs(paths, settings), Lookups.read(paths, options.encoding)
    with suspecting_a_swap(paths["expression"], options):
        response = response or read_response(paths["response"], options)
        expression = read_expression(paths["expression"], options)
        screen = join(
            expression, response, lookups, options, settings.log_expression, settings.min_lines
        )
    measure = measure_of(response, paths["response"], settings.sensitive)
    refuse_a_swap(screen, options)
    notes = [*doubts(paths, settings), *screen.notes]
    if settings.subset:
        screen = within_subset(settings.subset, screen, paths, options, notes)
    columns = {"response": response.roles, "expression": expression.roles} | lookups.columns()

    labels = {key: line_labels(key, screen, lookups, paths.get(key), options) for key in RELATIONS}
    of_covariates = covariate_labels(screen, lookups, paths.get("covariates"), options)
    others = [column for column in all_labels(screen, lookups) if column not in of_covariates]
    relations = find_relations(screen, labels, others, settings, notes)
    covariates = covariate_values(of_covariates, screen.lines, paths, options, notes)
    give_roles(columns, labels, screen)
    screen = replace(screen, parents=parents_of(labels["groups"], relations))

    second, of_reference = None, None
    if "reference" in paths:
        second = read_second_screen(
            paths, screen, expression, lookups, options, settings.log_expression, columns
        )
        notes += second.notes
        of_reference = settings.reference_sensitive or second.sensitive
        notes.append(note_on_reference_direction(measure.sensitive, of_reference))
    altered = alterations_by_file(paths, screen.axes, screen.known_lines(), options, notes)
    columns |= {file.kind.setting: file.roles for file in altered}
    features, X = _features(screen, altered, notes)
    groups = _groups(screen, settings.hold_out, relations, notes)
    folds = None
    if "fold_table" in paths:
        folds = given_folds(paths["fold_table"], screen, groups, options, notes)
    notes += _unused_settings(columns, options)

    lines = line_table(screen.matches, screen.axes, lookups.aliases, screen.lines, screen.tissues)
    is_outside = lines.matched & ~lines.cell_line.isin(screen.lines)
    lines.loc[is_outside, ["match", "matched"]] = OUTSIDE_SUBSET, False
    for column, by_line in (("group", relations.families), ("batch", relations.batches)):
        if any(by_line):
            of_lines = dict(zip(screen.lines, by_line.tolist(), strict=True))
            lines[column] = lines.cell_line.map(of_lines).where(lines.matched)
    genes = pd.DataFrame(screen.genes.about, index=pd.Index(features, name="gene"), dtype=object)
    identities = {
        "lines": asdict(screen.known_lines()),
        "reference": asdict(second.lines) if second else None,
    }
    names = {
        "genes": features,
        "lines": screen.lines,
        "tissues": screen.tissues,
        "groups": groups.tolist(),
        "families": relations.families.tolist(),
        "batches": relations.batches.tolist(),
    }
    about = {
        **measure.record(),
        "treatments": {treatment.label: asdict(treatment) for treatment in screen.treatments},
        "n_lines": len(screen.lines),
        "n_units": relations.n_units,
        "reference_sensitive": of_reference,
        **screen.form.record(),
        "n_batches": len(relations.in_batch),
        "inputs": inputs,
        "curves": response.curves,
        "has_wells": has_wells,
        "agreements": response.agreements,
        "given_folds": folds,
        "covariates": covariates,
    }
    write_table(out.cell_lines, lines)
    write_table(out.genes, genes.reset_index())
    write_json(out.identities, identities)
    with atomic(out.expression) as part, part.open("wb") as file:
        np.save(file, X)  # as npy, which jobs map from disk
    if second and second.identity is not None:
        write_table(out.identity, second.identity)
    matched = MatchedScreen(
        drugs=screen.drugs,
        responses=screen.responses,
        screened=screen.screened,
        names=names,
        source=str(response.source),
        measure_in_file=response.measure,
        measure_is_derived=bool(response.known_measure),
        reference_digest=second.reference.write(out.reference) if second else None,
        size=size_in_words(screen),
        layout=how_files_were_read(screen, measure, columns),
        about=about,
        notes=notes,
    )
    matched.write(out.matched_screen)


def _features(
    screen: Screen, altered: list[Alterations], notes: list[Note]
) -> tuple[list[str], np.ndarray]:
    """Return the features' names, and lines × features: expression, then any alterations."""
    names, values = side_by_side(altered, len(screen.lines))
    if not names:
        return screen.genes.names, screen.expression
    is_mutation = kinds_of(names) == FeatureKind.MUTATION
    rare = is_mutation & (np.nansum(values, axis=0) < _FEWEST_MUTANTS)
    if rare.any():
        text = f"{rare.sum():,} genes are mutated in under {_FEWEST_MUTANTS} lines, and not used."
        notes.append(Dropped(text))
    used = np.array(names)[~rare].tolist()
    return screen.genes.names + used, np.hstack([screen.expression, values[:, ~rare]])


def _groups(screen: Screen, hold_out: str, relations: Relations, notes: list[Note]) -> np.ndarray:
    """Return each line's group for the folds. The lines of one group always share a fold."""
    lines, tissues = screen.lines, screen.tissues
    families = (np.flatnonzero(relations.families == name) for name in {*relations.families} - {""})
    if hold_out == "tissues":
        if unknown := [line for line, tissue in zip(lines, tissues, strict=True) if not tissue]:
            raise InputError(
                f"hold_out is tissues, but the tissue of {some(unknown)} is unknown. Give a "
                "`tissues` table."
            )
        return linked(tissues, families)
    if alike := look_alikes(lines):
        text = f"Kept as different lines, but never parted by a split: {some(alike)}."
        notes.append(info(Code.LINE_NAMES, text))
    return linked([stem(line) for line in lines], families)


def _unused_settings(columns: dict[str, ColumnRoles], options: Options) -> list[Note]:
    """Warn of a name in `average_over` that no file has. No single reader can tell that."""
    known = {"all", *(loose(heading) for roles in columns.values() for heading, _ in roles)}
    if absent := [name for name in options.average_over or () if loose(name) not in known]:
        return [warning(Code.COLUMNS, f"no file has the column {some(absent)} of `average_over`.")]
    return []
