"""Why a drug or a line that a reader may look for is not among the results."""

from collections.abc import Collection

import pandas as pd

from drugscreen.cohort.description import CohortDescription
from drugscreen.cohort.drugs.matching import other_drug_names
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout


def drug_names_and_absences(
    out: Layout, settings: Settings, cohort: CohortDescription, shown: Collection[str]
) -> tuple[dict[str, list[str]], list[tuple[list[str], str]]]:
    """Return each drug's other names; and for each that is not `shown`, all its names and why."""
    reasons = {drug.label: f"was set aside: {why}" for drug, why in cohort.set_aside.items()}
    for drug in cohort.drugs.values():
        if drug.label not in shown:
            reasons[drug.label] = "is in the screen, but the setting `drugs` leaves it out"
    others = other_drug_names(out, settings, [*shown, *reasons])
    absent = [([drug, *others.get(drug, [])], f"{drug} {why}.") for drug, why in reasons.items()]
    return others, absent


def lines_left_out(cell_lines: pd.DataFrame) -> list[tuple[str, list[str], str]]:
    """Return the name, spellings and fate of each line in cell_lines.tsv that has no match."""
    lines = []
    for (name, why), rows in cell_lines[~cell_lines.matched].groupby(["cell_line", "match"]):
        said = f"{name} has expression, but was matched to no screened line"
        if rows.response_name.ne("").any():
            said = f"{name} was screened, but was matched to no expression"
        spellings = sorted({*rows.response_name, *rows.expression_name} - {"", name})
        lines.append((name, spellings, f"{said} ({why}). So it is in no model."))
    return lines
