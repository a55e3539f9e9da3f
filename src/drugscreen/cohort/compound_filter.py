"""Setting aside the drugs that are inactive or too seldom measured, which completes the cohort."""

import logging

import numpy as np
import pandas as pd

from drugscreen.cohort.checklist import as_text, size_with_drugs, what_was_kept
from drugscreen.cohort.drugs import drug_table, uses_paper_filter
from drugscreen.cohort.matched_screen import MatchedScreen
from drugscreen.cohort.small_screens import (
    FEWEST_LINES,
    WHAT_CAN_BE_HAD,
    fold_count,
    lines_for_a_drug,
)
from drugscreen.cohort.writing import write_kept_drugs
from drugscreen.errors import InputError, some
from drugscreen.readers.notes import Code, Dropped, Note, info
from drugscreen.settings import Settings
from drugscreen.store.files import write_text
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

log = logging.getLogger(__name__)


def filter_compounds(out: Layout, settings: Settings) -> None:
    """Choose the drugs of the matched screen, store their responses, and log what was found."""
    screen = MatchedScreen.read(out.matched_screen)
    notes, n_lines = list(screen.notes), len(screen.names["lines"])
    responses = np.nan_to_num(screen.responses) if settings.missing_as_zero else screen.responses
    drugs = _choose_drugs(screen, responses, settings, notes)
    _require_a_drug(drugs, screen, settings, notes)
    notes += _notes_on_folds(n_lines, settings)
    size = size_with_drugs(screen.size, drugs)
    confirm = screen.layout | what_was_kept(size, drugs, notes)
    notes.insert(0, size)

    write_table(out.drugs, drugs)
    write_text(out.check, as_text(confirm, notes))
    write_kept_drugs(
        out,
        np.asarray(np.load(out.expression, mmap_mode="r")),
        responses,
        screen.names,
        drugs,
        screen.about | {"confirm": confirm, "notes": notes},
        settings.max_missing_expression,
        screen.reference_digest,
    )
    for note in notes:
        if note.is_warning or note.code in (Code.COHORT_SIZE, Code.SET_ASIDE):
            log.warning(note)


def _choose_drugs(
    screen: MatchedScreen, responses: np.ndarray, settings: Settings, notes: list[Note]
) -> pd.DataFrame:
    """Return the rows of drugs.tsv."""
    measure = None if screen.measure_is_derived else screen.measure_in_file
    paper_filter = uses_paper_filter(measure, screen.screened, settings.compound_filter)
    text = f"The paper's compound filter is {'on' if paper_filter else 'off'}."
    notes.append(info(Code.COMPOUND_FILTER, text))

    groups = np.array(screen.names["groups"])
    table = drug_table(screen.drugs, screen.screened, responses, groups, paper_filter, settings)
    table = table.sort_values("drug")
    for row in table[~table.kept].itertuples():
        notes.append(Dropped(f"Set aside {row.drug}: {row.reason}.", Code.SET_ASIDE))
    return table


def _require_a_drug(
    drugs: pd.DataFrame, screen: MatchedScreen, settings: Settings, notes: list[Note]
) -> None:
    """Refuse a screen with no drug left. The error gives the reasons, as no table is written."""
    if drugs.kept.any():
        return
    remedy, most = "Mend the screen, or change the setting that is named.", drugs.lines.max()
    if most < lines_for_a_drug(settings, len(screen.names["lines"])):
        remedy = WHAT_CAN_BE_HAD
        if most >= FEWEST_LINES:
            remedy = (
                f"protocol=screen works with {FEWEST_LINES} or more, if `min_lines` is not set."
            )
        remedy = f"Here no drug has more than {most} lines. {remedy}"
    reasons = some(drugs.drug + ": " + drugs.reason, 5, width=200)
    thinning = Code.DROPPED, Code.DRUG_NAMES  # rows left out, and drugs kept apart
    causes = [note for note in notes if note.is_warning or note.code in thinning]
    problem = f"No drug of {screen.source} is left: {reasons}. {remedy}"
    raise InputError("\n".join([problem, *causes]))


def _notes_on_folds(lines: int, settings: Settings) -> list[Note]:
    if (folds := fold_count(settings, lines)) < settings.n_folds:
        return [info(Code.SMALL_SCREEN, f"With {lines} lines there are {folds} folds.")]
    return []
