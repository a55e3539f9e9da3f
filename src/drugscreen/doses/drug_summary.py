"""A row for each drug: how many of its curves fall, and how well its replicates agree."""

import pandas as pd

from drugscreen.core.replicates import agreement_table
from drugscreen.doses.curve_figures import Fit
from drugscreen.doses.curves import Curves
from drugscreen.doses.figure_choice import AREA, drugs_with_experiments, replicate_agreements
from drugscreen.doses.normalise import Normalised


def drug_summary(normalised: Normalised, curves: Curves) -> pd.DataFrame:
    """Return a row for each drug: its counts of curves, and its replicates' agreement."""
    table = curves.table[["drug", "unit", "fit", "area", "area_from", "area_to"]].assign(
        falls=curves.table.fit == Fit.SIGMOID,
        crosses=curves.table.ic50.notna() & (curves.table.ic50_bound == ""),
    )
    summary = table.groupby("drug", as_index=False, observed=True).agg(
        curves=("fit", "size"),
        falling=("falls", "sum"),
        ic50_within_doses=("crosses", "sum"),
        median_area=("area", "median"),
        area_from=("area_from", "first"),
        area_to=("area_to", "first"),
        unit=("unit", "first"),
    )
    summary = summary.merge(agreement_table(replicate_agreements(normalised, AREA)), "left")
    repeated = [normalised.wells.drug_names[k] for k in drugs_with_experiments(normalised.points())]
    kind = summary.drug.isin(repeated).map({True: "experiments", False: "wells"})
    return summary.assign(replicates=kind.where(summary.replicate_r.notna(), ""))
