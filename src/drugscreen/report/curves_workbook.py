"""The tables of plates and curves as one workbook, with a sheet that explains their columns."""

import pandas as pd

from drugscreen.core.notes import Note
from drugscreen.doses.curve_figures import IC_LEVELS
from drugscreen.doses.curves import Curves
from drugscreen.doses.experiments.shifts import Shifts
from drugscreen.report.sheets import write_sheets
from drugscreen.store.layout import DosesLayout
from drugscreen.store.tables import read_table

_MEANINGS = {
    "drug": "The drug, with any second drug or condition",
    "cell_line": "The cell line",
    "unit": "The unit of all doses and concentrations; empty if the file gave none",
    "experiment": "The experiment, by its name, date, plate or replicate",
    "experiments": (
        "How many experiments it rests on; or plates or replicates, if no experiments are stated. "
        "With one, the limits cover only that one."
    ),
    "wells": "How many treated wells it has",
    "doses": "How many doses it has",
    "lowest_dose": "The lowest dose tested",
    "highest_dose": "The highest dose tested",
    "outliers": "How many wells the fit left out",
    "area": "The activity area: the mean of 1 − viability over log dose. High is sensitive.",
    "area_from": (
        "The lowest dose that the area covers. An area depends on its doses, so it covers only "
        "those that all lines of the drug were tested over."
    ),
    "area_to": "The highest dose that the area covers",
    "fit": "sigmoid if the curve falls with p under 0.05, and flat if it is not shown to",
    "p": "How often noise alone would give so clear a curve",
    "misfit": (
        "second phase or rise, if replicates agree with each other and not with the curve's shape. "
        "The ICs and Emax are then read from the wells."
    ),
    **{
        name: f"The dose at which viability is {level:.1f}; empty if the curve does not reach it"
        for name, level in IC_LEVELS.items()
    },
    "ic50": "The dose at which viability is 0.5. Over experiments it is their geometric mean.",
    "ec50": "The dose with half of the drug's greatest effect",
    "slope": "The Hill slope",
    "plateau": "The viability at which the curve levels off",
    "emax": "The fitted viability at the highest dose",
    "fitted_area": "The activity area of the fitted curve",
    "residual_sd": "The standard deviation of the wells about the curve",
    "gr50": "The dose at which the growth rate (GR) value is 0.5",
    "gec50": "The dose with half of the drug's greatest effect on GR values",
    "gr_slope": "The Hill slope of the GR values",
    "gr_inf": "The GR value at which the curve levels off",
    "gr_p": "As p, for the GR values",
    "gr_fit": "As fit, for the GR values",
    "gr_misfit": "As misfit, for the GR values",
    "gr_max": "The lower of the mean GR values at the two highest doses",
    "gr_aoc": "The mean of 1 − GR over log dose",
    "compared_to": "The cell line or treatment with which this one is compared",
    "paired": "Whether the two curves were compared within the experiments that they share",
    "fold_shift": "The IC50 over that of compared_to. Above 1 is more resistant.",
    "q": "p, corrected for the number of comparisons (Benjamini and Hochberg)",
    "emax_difference": "emax less that of compared_to; empty if their highest doses differ",
    "area_difference": "area less that of compared_to; empty if they cover different doses",
    "curves": "How many curves the drug has",
    "falling": "How many of them fall with the dose",
    "ic50_within_doses": "How many of them have an IC50 that is no bound",
    "median_area": "Their median activity area",
    "replicated_lines": "How many lines have replicates",
    "replicate_r": "The correlation, across lines, between two single measurements of the area",
    "ceiling": "The r that a perfect prediction of the areas would reach",
    "replicates": "Whether replicate_r and ceiling are of experiments, or only of wells",
    "plate": "The plate",
    "treated_wells": "How many treated wells it has",
    "z_prime": "Z′: how well its live and dead controls are separated. Over 0.5 is good.",
    **{
        f"{kind}_{name}": f"{what} its {kind} controls"
        for kind in ("live", "dead")
        for name, what in (
            ("control", "The kind of"),
            ("wells", "The number of"),
            ("mean", "The mean signal of"),
            ("sd", "The standard deviation of"),
            ("cv", "The coefficient of variation of"),
        )
    },
    "outlying_controls": "How many control wells were left out",
    "edge_effect": "The viability of the live controls at the edge, less that of those within",
    "edge_differs": "Whether each well was set against the controls that lie as it does",
    "status": "used, or why it is not",
    "passed": "Whether it is used",
}
_OF_SHIFTS = {
    "p": "How often equal IC50s would differ so much; empty with one experiment",
    "fold": "fold_shift",
    "emax": "emax_difference",
    "area": "area_difference",
}
_ENDINGS = {
    "lower": "The lower 95% limit of {}; 0 if a concentration's is beyond the doses",
    "upper": "The upper 95% limit of {}; inf if a concentration's is beyond the doses",
    "bound": "> or < if {} is only a bound, as the doses did not reach far enough",
    "se": "The standard error of {} from the wells' noise; that of an IC50 is in log10",
    "p": "How often {} would be so far from 0 by chance",
}


def write_curves_workbook(
    out: DosesLayout, curves: Curves, shifts: Shifts | None, notes: list[Note], label: str
) -> None:
    """Write curves.xlsx. It has a sheet of experiments only if some curve has several."""
    tables = {"curves": curves.table}
    if shifts:
        tables["shifts"] = shifts.table
    if (curves.table.experiments > 1).any():
        tables["experiments"] = curves.experiments
    tables |= {"drugs": read_table(out.drugs), "plates": read_table(out.plates)}
    explained = [
        (sheet, column, _meaning(sheet, column))
        for sheet, table in tables.items()
        for column in table.columns
    ]
    tables["columns"] = pd.DataFrame(explained, columns=["sheet", "column", "meaning"])
    tables["notes"] = pd.DataFrame({"note": list(map(str, notes))})
    write_sheets(out.workbook, tables, label)


def _meaning(sheet: str, column: str) -> str:
    of_sheet = _OF_SHIFTS if sheet == "shifts" else {}
    if column in _MEANINGS:
        return of_sheet.get(column, _MEANINGS[column])
    figure, _, ending = column.rpartition("_")
    return _ENDINGS[ending].format(of_sheet.get(figure, figure))
