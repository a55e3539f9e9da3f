"""Setting aside drugs that are inactive or too seldom measured. The rest make the cohort."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from drugscreen.cohort.censoring import find_bounds
from drugscreen.cohort.checklist import as_text, size_with_drugs, what_was_kept
from drugscreen.cohort.small_screens import (
    FEWEST_LINES,
    WHAT_CAN_BE_HAD,
    fold_count,
    lines_for_a_drug,
)
from drugscreen.cohort.stored import (
    Names,
    drug_digests,
    group_digest,
    kinds_of,
    missing_limits,
    tissue_digest,
)
from drugscreen.core.measure import Measure
from drugscreen.core.names import ids_of_drugs, loose
from drugscreen.core.notes import (
    Code,
    Dropped,
    InputError,
    Note,
    info,
    notes_record,
    some,
    stored_notes,
)
from drugscreen.core.statistics import correlations
from drugscreen.settings import Settings
from drugscreen.store.files import digest, read_npz, write_json, write_npz, write_text
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

log = logging.getLogger(__name__)

_ALWAYS_SAID = (
    Code.COHORT_SIZE, Code.SET_ASIDE, Code.UNLOGGED, Code.UNLOGGED_RESPONSE, Code.GROUPS,
    Code.BATCHES, Code.STUDY_DESIGN,
)  # fmt: skip
_TO_TRAIN_ON = 3  # lines
_NEARLY_COMPLETE = 0.9  # the CCLE measured 96% of its pairs


@dataclass(frozen=True)
class MatchedScreen:
    """Every drug's responses on the matched lines. Their expression is in data/expression.npy."""

    drugs: list[str]
    responses: np.ndarray  # drugs × matched lines
    screened: np.ndarray  # drugs × all screened lines
    names: Names
    source: str  # of the screen, for a message
    measure_in_file: str | None  # as the screen names it
    measure_is_derived: bool  # from wells, and so is not the CCLE's own ActArea
    reference_digest: str | None
    size: str  # the counts of lines and genes, in words
    layout: dict[str, list[str]]  # the checklist's headings on how the files were read
    about: dict[str, Any]  # entries for cohort.json
    notes: list[Note]

    def write(self, path: Path) -> None:
        """Store the screen as npz."""
        write_npz(path, vars(self) | notes_record(self.notes))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read back what `write` stored."""
        record = read_npz(path)
        record["notes"] = stored_notes(record)
        return cls(**{field.name: record[field.name] for field in fields(cls)})


def filter_compounds(out: Layout, settings: Settings) -> None:
    """Choose the drugs of the matched screen, store their responses, and log what was found."""
    screen = MatchedScreen.read(out.matched_screen)
    notes = list(screen.notes)
    if screen.about.get("given_folds"):
        settings = settings | {"n_folds": 2}  # the fewest, as the table's need not all have a drug
    responses = np.nan_to_num(screen.responses) if settings.missing_as_zero else screen.responses
    drugs = _choose_drugs(screen, responses, settings, notes)
    _require_a_drug(drugs, screen, settings, notes)
    notes += _notes_on_folds(screen.about["n_units"], settings)
    size = size_with_drugs(screen.size, drugs)
    confirm = screen.layout | what_was_kept(size, drugs, notes)
    notes.insert(0, size)

    of_kept = dict(zip(drugs.drug[drugs.kept], responses[drugs.index[drugs.kept]], strict=True))
    found = find_bounds(of_kept, Measure.from_record(screen.about), notes)
    bounds = {drug: asdict(ends) for drug, ends in found.items()}

    write_table(out.drugs, drugs)
    write_text(out.check, as_text(confirm, notes))
    _write_kept_drugs(
        out,
        np.asarray(np.load(out.expression, mmap_mode="r")),
        responses,
        screen.names,
        drugs,
        screen.about | {"confirm": confirm, "notes": notes, "bounds": bounds},
        settings.max_missing_expression,
        screen.reference_digest,
    )
    for note in notes:
        if note.is_warning or note.code in _ALWAYS_SAID:
            log.warning(note)


def _choose_drugs(
    screen: MatchedScreen, responses: np.ndarray, settings: Settings, notes: list[Note]
) -> pd.DataFrame:
    """Return the rows of drugs.tsv."""
    measure = None if screen.measure_is_derived else screen.measure_in_file
    setting = settings.compound_filter
    if settings.protocol == "screen":  # it would drop the selective drugs, which have markers
        setting = bool(setting)
    paper_filter = _uses_paper_filter(measure, screen.screened, setting)
    text = f"The paper's compound filter is {'on' if paper_filter else 'off'}."
    notes.append(info(Code.COMPOUND_FILTER, text))

    groups = np.array(screen.names["groups"])
    table = _drug_table(
        screen.drugs,
        screen.screened,
        responses,
        groups,
        paper_filter,
        settings,
        screen.about["n_units"],
        np.array(screen.about.get("given_folds") or []),
    )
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
        return [info(Code.SMALL_SCREEN, f"With {lines} unrelated lines there are {folds} folds.")]
    return []


def _uses_paper_filter(measure: str | None, screen: np.ndarray, setting: bool | None) -> bool:
    """Return whether the paper's compound filter applies, if the `setting` does not say.

    A zero means inactive only for ActArea, and a gap does so only in a nearly complete screen.
    """
    if setting is not None:
        return setting
    activity_area = loose(measure or "") in ("actarea", "activityarea")
    return activity_area and bool(np.mean(~np.isnan(screen)) >= _NEARLY_COMPLETE)


def _drug_table(
    drugs: list[str],
    screen: np.ndarray,
    responses: np.ndarray,
    groups: np.ndarray,
    paper_filter: bool,
    settings: Settings,
    n_units: int,
    given_folds: np.ndarray,
) -> pd.DataFrame:
    """Return drugs.tsv: each drug's counts, whether it is kept, and if not, why.

    `screen` has all screened lines. `responses` has the matched ones, whose `groups` are given.
    `n_units` is their number with each family counted once. `given_folds` may be empty.
    """
    fewest = lines_for_a_drug(settings, len(groups))
    n_folds = fold_count(settings, n_units)
    rows = []
    for drug, drug_id, screened, y in zip(
        drugs, ids_of_drugs(drugs), screen, responses, strict=True
    ):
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
            held = "tissues" if settings.hold_out == "tissues" else "unrelated lines"
            reason = f"too few {held}: {units}; n_folds is {n_folds}"
        elif given_folds.size and lines - np.bincount(given_folds[measured]).max() < _TO_TRAIN_ON:
            reason = f"one fold of `fold_table` leaves under {_TO_TRAIN_ON} lines to train on"
        else:
            reason = ""
        rows.append((drug, zeros, missing, not reason, lines, reason, drug_id))
    return pd.DataFrame(
        rows, columns=["drug", "zeros", "missing", "kept", "lines", "reason", "folder"]
    )


def _write_kept_drugs(
    out: Layout,
    X: np.ndarray,
    responses: np.ndarray,
    names: Names,
    drugs: pd.DataFrame,
    about: Mapping[str, Any],
    max_missing: float,
    reference_digest: str | None,
) -> None:
    """Write cohort.npz and cohort.json. `drugs` is drugs.tsv, and `about` has further entries."""
    kept, aside = drugs[drugs.kept], drugs[~drugs.kept]
    responses = responses[kept.index]
    write_npz(out.arrays, {"responses": responses, **{k: np.array(v) for k, v in names.items()}})

    values = np.unique(responses[~np.isnan(responses)])
    classes = values.tolist() if len(values) == 2 else None
    entries = _drug_entries(kept, responses, X, names, max_missing)
    of_tissues = tissue_digest(names)
    record = {
        "drugs": entries,
        "set_aside": dict(zip(aside.drug, aside.reason, strict=True)),
        "classes": classes,
        "tissue_digest": of_tissues,
        "digests": {
            "groups": group_digest(names, responses, stratified=bool(classes)),
            "tissues": of_tissues,
            "screen": digest(entries),
            "reference": reference_digest,
        },
    }
    write_json(out.cohort, {**record, **about, **notes_record(about.get("notes", ()))})


def _drug_entries(
    kept: pd.DataFrame, responses: np.ndarray, X: np.ndarray, names: Names, max_missing: float
) -> list[dict[str, Any]]:
    limits = missing_limits(kinds_of(names["genes"]), max_missing)
    r = correlations(X, np.arange(len(X)), responses, limits)
    strongest = np.nan_to_num(np.fmax.reduce(np.abs(r), axis=1))
    # Rounding hides the other drugs' presence in the matrix product.
    mu_maxes = [round(float(value) / 2, 10) for value in strongest]
    digests = drug_digests(list(kept.drug), responses, X, names)
    return [
        {"drug": drug, "folder": drug_id, "digest": drug_digest, "mu_max": mu_max}
        for drug, drug_id, drug_digest, mu_max in zip(
            kept.drug, kept.folder, digests, mu_maxes, strict=True
        )
    ]
