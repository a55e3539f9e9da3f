"""What tells the paper's own study from any other: its two files, and its protocol.

This decides only what a result may be called. No fit or score depends on it.
"""

import csv
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from drugscreen.cohort.stored import Cohort
from drugscreen.core.names import loose
from drugscreen.core.notes import some
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.registry import built_in_methods
from drugscreen.settings import Settings, keys_of, typed

if TYPE_CHECKING:  # the Snakefile imports this module, and is spared pandas
    import pandas as pd

EXAMPLE_DRUG = "PD-0325901"  # of Figure 3b–d
THE_PAPERS_STUDY = "the paper's data and protocol"

# The paper gives no seed, and can be read either way on `final_mu` and `missing_as_zero`.
_LEFT_OPEN = ("seed", "final_mu", "missing_as_zero")
_TOPICS = "split folds compounds genes enet bayes dense_grid horseshoe lasso bayesreg"
PROTOCOL_KEYS = (
    *(key for key in keys_of(_TOPICS) if key not in _LEFT_OPEN),
    *("drugs", "mutations", "copy_number", "subset", "fold_table"),
)

# Each file is known by its size, and by some values of one cell line.
_FIRST_LINE = "1321N1"
_PROFILED_LINES = 917
_FIRST_EXPRESSION = (6.1161, 8.1556, 9.7864)
_SCREENED_LINES, _SCREENED_COMPOUNDS = 504, 24
_FIRST_ACTIVITY_AREAS = {"17-AAG": 3.0302, "Paclitaxel": 5.6488, "Topotecan": 3.9955}
_ROUNDING = 1e-4


class Status(StrEnum):
    """How one of the paper's claims came out in this run."""

    REPRODUCED = "reproduced"  # these two only on the paper's own data and protocol
    DIFFERS = "differs"
    HOLDS = "holds on these data"
    DOES_NOT_HOLD = "does not hold on these data"
    NOT_TESTED = "not tested"


def shows_figure3(settings: Settings) -> bool:
    """Return whether the default target has the paper's Figure 3b–d."""
    return settings.protocol == "paper" and "bayes_enet" in built_in_methods(settings)


def papers_example(catalog: FitCatalog) -> str | None:
    """Return the id of the paper's example drug, if the run has it."""
    drugs = catalog.description.drugs
    return next((f for f in catalog.drug_ids() if is_example(drugs[f].label)), None)


def is_example(drug: str) -> bool:
    """Return whether a drug is the paper's example, PD-0325901, in any spelling."""
    return loose(drug) == loose(EXAMPLE_DRUG)


def example_drug_id(catalog: FitCatalog, summary: Path) -> str:
    """Return the drug of Figure 3b–d: the paper's, or else the best in summary.tsv."""
    if drug_id := papers_example(catalog):
        return drug_id
    with summary.open(encoding="utf-8", newline="") as file:
        medians = {
            row["drug"]: float(row["median_r"] or "-inf")
            for row in csv.DictReader(file, delimiter="\t")
            if row["method"] == "bayes_enet"
        }
    drugs = catalog.description.drugs
    return max(catalog.drug_ids(), key=lambda drug_id: medians.get(drugs[drug_id].label, -np.inf))


def what_was_run(cohort: Cohort, cell_lines: "pd.DataFrame", settings: Settings) -> str:
    """Return THE_PAPERS_STUDY, or else words for how this run is another."""
    profiled, screened = (
        len(set(names) - {""}) for names in (cell_lines.expression_name, cell_lines.response_name)
    )
    if not (_is_the_expression(cohort, profiled) and _is_the_screen(cohort, screened)):
        return "other data than the paper's"
    papers = typed({})
    changed = [key for key in PROTOCOL_KEYS if settings[key] != papers[key]]
    if settings.compound_filter:  # which it is by default, for this screen
        changed.remove("compound_filter")
    return f"the paper's data, with other {some(changed)}" if changed else THE_PAPERS_STUDY


def _is_the_expression(cohort: Cohort, n_lines: int) -> bool:
    values = cohort.expression[_first_line(cohort), : len(_FIRST_EXPRESSION)].ravel()
    return n_lines == _PROFILED_LINES and _are_close(values, _FIRST_EXPRESSION)


def _is_the_screen(cohort: Cohort, n_lines: int) -> bool:
    n_compounds = len(cohort.drugs) + len(cohort.description.set_aside)
    if (n_lines, n_compounds) != (_SCREENED_LINES, _SCREENED_COMPOUNDS):
        return False
    rows = _first_line(cohort)
    found = [cohort.responses[d][rows] for d in _FIRST_ACTIVITY_AREAS if d in cohort.responses]
    return _are_close(np.ravel(found), tuple(_FIRST_ACTIVITY_AREAS.values()))


def _first_line(cohort: Cohort) -> np.ndarray:
    """Return the rows of the line that identifies the files. Its tissue may follow its name."""
    return np.flatnonzero([line.partition("_")[0] == _FIRST_LINE for line in cohort.lines])


def _are_close(values: np.ndarray, known: tuple[float, ...]) -> bool:
    return len(values) == len(known) and np.allclose(values, known, rtol=0, atol=_ROUNDING)
