"""From the input files to the stored cohort, with an account of every decision."""

import logging

import numpy as np
import pandas as pd

from drugscreen.cohort.account import as_text, direction, to_confirm
from drugscreen.cohort.alterations import read_alterations
from drugscreen.cohort.drugs import drug_table, uses_paper_filter
from drugscreen.cohort.features import kinds_of
from drugscreen.cohort.line_report import line_table
from drugscreen.cohort.screen import Lookups, Screen, join
from drugscreen.cohort.second_screen import read_reference
from drugscreen.cohort.writing import write_cohort
from drugscreen.errors import InputError, some
from drugscreen.readers.expression import read_expression
from drugscreen.readers.names import look_alikes, stem
from drugscreen.readers.notes import Dropped
from drugscreen.readers.options import Options
from drugscreen.readers.response import read_response
from drugscreen.readers.sources import SOURCES, describe_inputs, doubts, local_paths
from drugscreen.settings import Settings
from drugscreen.store.files import write_json, write_text
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

log = logging.getLogger(__name__)

_FEWEST_MUTANTS = 3


def assemble(out: Layout, settings: Settings) -> None:
    options, paths = Options.from_settings(settings), local_paths(out, settings, SOURCES)
    inputs, lookups = describe_inputs(paths, settings), Lookups.read(paths, options.encoding)
    response = read_response(paths["response"], options)
    expression = read_expression(paths["expression"], options)
    screen = join(
        expression, response, lookups, options, settings.log_expression, settings.min_lines
    )
    notes, who, reference, borrowed = (
        [*doubts(paths, settings), *screen.notes],
        screen.who(),
        None,
        None,
    )
    if "reference" in paths:
        given = lookups, options, settings.log_expression
        reference, borrowed, more = read_reference(paths, screen, expression, *given)
        notes += more
    altered, values = read_alterations(paths, screen.sides, who, options, notes)
    usable = (kinds_of(altered) != 1) | (np.nansum(values, axis=0) >= _FEWEST_MUTANTS)
    if not usable.all():
        rare = (
            f"{(~usable).sum():,} genes are mutated in under {_FEWEST_MUTANTS} lines, and not used."
        )
        notes.append(Dropped(rare))
    features = screen.genes.names + np.array(altered, str)[usable].tolist()
    X = np.hstack([screen.expression, values[:, usable]]) if altered else screen.expression

    responses = np.nan_to_num(screen.responses) if settings.missing_as_zero else screen.responses
    groups = _groups(screen, settings.hold_out, notes)
    paper_filter = uses_paper_filter(response.measure, screen.screened, settings.compound_filter)
    if response.curves and settings.compound_filter is None:
        paper_filter = False  # it is for the CCLE's own ActArea
    table = drug_table(screen.drugs, screen.screened, responses, groups, paper_filter, settings)
    table = table.sort_values("drug")
    notes.append(f"The paper's compound filter is {'on' if paper_filter else 'off'}.")
    notes += [Dropped(f"Set aside {d.drug}: {d.reason}.") for d in table[~table.kept].itertuples()]
    sensitive = direction(response, paths["response"], settings.sensitive)
    confirm = to_confirm(screen, table, sensitive, notes)
    notes = confirm["Matched"] + notes

    genes, lines = screen.genes, screen.lines
    write_table(out.drugs, table)
    write_table(
        out.cell_lines,
        line_table(screen.matches, screen.sides, lookups.aliases, lines, screen.tissues),
    )
    known = pd.DataFrame(genes.about, index=pd.Index(features, name="gene"), dtype=object)
    write_table(out.genes, known.reset_index())
    write_json(out.identities, {"lines": vars(who), "reference": borrowed and vars(borrowed)})
    write_text(out.check, as_text(confirm, notes))
    names = {
        "genes": features,
        "lines": lines,
        "tissues": screen.tissues,
        "groups": groups.tolist(),
    }
    about = {
        "measure": response.measure or "response",
        "sensitive": sensitive[0],
        "log_expression": settings.log_expression,
        "inputs": inputs,
        "confirm": confirm,
        "notes": notes,
        "curves": response.curves,
    }
    limit = settings.max_missing_expression
    write_cohort(out, X, responses, names, table, about, limit, reference)
    for note in notes:
        if note is notes[0] or note.startswith(("Warning", "Set aside")):
            log.warning(note)


def _groups(screen: Screen, hold_out: str, notes: list[str]) -> np.ndarray:
    """Lines of one group always share a fold."""
    lines, tissues = screen.lines, screen.tissues
    if hold_out == "tissues":
        if unknown := [line for line, tissue in zip(lines, tissues, strict=True) if not tissue]:
            raise InputError(
                f"hold_out is tissues, but the tissue of {some(unknown)} is unknown. Give a "
                "`tissues` table."
            )
        return np.array(tissues)
    if alike := look_alikes(lines):
        notes.append(f"Kept as different lines, but never parted by a split: {some(alike)}.")
    return np.array([stem(line) for line in lines])
