"""Our curves beside those that others fitted to the same wells."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import drugscreen
from benchmarks.common import print_table
from benchmarks.runs import DATA

CTRP_DOSES = [
    0.0012, 0.0024, 0.0049, 0.0097, 0.019, 0.039, 0.078, 0.16, 0.31, 0.62, 1.2, 2.5, 5, 10, 20, 40,
]  # fmt: skip
GR_NAMES = {
    "gr50": "GR50", "gec50": "GEC50", "gr_max": "GRmax", "gr_aoc": "GR_AOC", "gr_inf": "GRinf",
    "gr_slope": "Hill",
}  # fmt: skip
NEAR = 0.1  # in pEC50


def published(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / f"{name}.tsv.gz", sep="\t")


def ours(wells: Path | pd.DataFrame, **settings: object) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        curves = drugscreen.curves(wells, folder, figure_drugs=[], **settings).curves
    return curves.astype({"drug": str, "cell_line": str})


def beside_gdsc() -> pd.DataFrame:
    """The curves whose published IC50 is within their doses."""
    theirs = published("plates_gdsc_published").astype({"DRUG_ID": str})
    both = ours(DATA / "plates_gdsc_raw.tsv.gz").merge(
        theirs, left_on=["drug", "cell_line"], right_on=["DRUG_ID", "CELL_LINE_NAME"]
    )
    both = both[np.exp(both.LN_IC50).between(both.lowest_dose, both.highest_dose)]
    return both.assign(ln_ic50=np.log(both.ic50))


def ctrp_wells() -> pd.DataFrame:
    raw = published("curves_ctrp_fitted").set_index("Name").filter(like="Raw ")
    raw = raw.set_axis([0, *CTRP_DOSES], axis=1).rename_axis(index="drug", columns="dose_uM")
    return raw.stack().dropna().rename("signal").reset_index().assign(cell_line="CTRP")


def beside_curvecurator() -> pd.DataFrame:
    """Its `down` curves."""
    theirs = published("curves_ctrp_fitted").query("`Curve Regulation` == 'down'")
    both = theirs.merge(ours(ctrp_wells()), "left", left_on="Name", right_on="drug")
    return both.assign(difference=6 - np.log10(both.ec50) - both.pEC50)


def beside_hafner() -> pd.DataFrame:
    """The authors fit each replicate by itself, so each is a line of its own here."""
    keys = ["cell_line", "agent", "perturbation", "replicate", "time"]
    wells, theirs = published("gr_toy_input"), published("gr_toy_metrics")
    for table in (wells, theirs):
        table["curve"] = table[keys].astype(str).agg(" ".join, axis=1)
    wells = wells.assign(cell_line=wells.pop("curve")).drop(columns=keys[2:])
    return ours(wells).merge(theirs, left_on="cell_line", right_on="curve", suffixes=("", "_gr"))


def gr_differences(both: pd.DataFrame, column: str) -> pd.Series:
    """Where both give a number. Concentrations are compared in log10."""
    our_values, theirs = both[column], both[GR_NAMES[column]]
    if column in ("gr_max", "gr_aoc"):
        return our_values - theirs
    is_fitted = (both.fit_gr == "sigmoid") & our_values.notna()
    if column.endswith("50"):
        is_fitted &= (both[f"{column}_bound"] == "") & np.isfinite(theirs)
        return np.log10(our_values[is_fitted] / theirs[is_fitted])
    return (our_values - theirs)[is_fitted]


def beside_pdtc() -> pd.DataFrame:
    curves = ours(DATA / "plates_pdtc_raw.tsv.gz", cell_line_column="ID", ignore_columns=["Model"])
    theirs = published("plates_pdtc_published")
    return curves.merge(theirs, left_on=["cell_line", "drug"], right_on=["ID", "Drug"])


def _gdsc() -> None:
    both = beside_gdsc()
    difference = (both.ln_ic50 - both.LN_IC50) / np.log(10)
    by_drug = pd.Series(
        [drug_rows.ln_ic50.corr(drug_rows.LN_IC50) for _, drug_rows in both.groupby("drug")]
    )
    numbers = both[both.ic50_bound == ""]
    row = [len(both), (both.ic50_bound != "").sum(), f"{both.ln_ic50.corr(both.LN_IC50):.3f}"]
    row += [f"{numbers.ln_ic50.corr(numbers.LN_IC50):.3f}", f"{by_drug.median():.3f}"]
    header = ["GDSC's curves", "Ours a bound", "r", "r without bounds", "r in the median drug"]
    print_table([*header, "Median log10 ratio"], [[*row, f"{difference.median():.2f}"]])


def _curvecurator() -> None:
    both = beside_curvecurator()
    is_near = both.difference.abs() < NEAR
    # Each of the others is put down to the first of these that holds.
    causes = {
        "It falls only at the last doses, and ours is a bound": both.ec50_bound != "",
        "We leave out a well as an outlier": both.outliers > 0,
        "We do not find that it falls": both.ec50.isna(),
        "The curve has not levelled off by the highest dose": both.emax - both.plateau > 0.05,
        "Its slope is at its limit of 10": both["Curve Slope"] > 9.99,
    }
    cause = pd.Series(np.select(list(causes.values()), list(causes), "Other"))[~is_near]
    rows = [
        [f"pEC50 within {NEAR}", is_near.sum()],
        ["Of those, ours is a bound", (is_near & (both.ec50_bound != "")).sum()],
        *cause.value_counts().items(),
    ]
    rows = [[name, count, f"{count / len(both):.1%}"] for name, count in rows]
    print_table([f"CurveCurator's {len(both)} `down` curves", "Curves", "Share"], rows)


def _hafner() -> None:
    both, rows = beside_hafner(), []
    for column, name in GR_NAMES.items():
        distance = gr_differences(both, column).abs()
        rows.append([name, len(distance), *(f"{distance.quantile(q):.3f}" for q in (0.5, 0.95))])
    print_table([f"Of {len(both)} GR curves", "Compared", "Median distance", "95th centile"], rows)
    print(pd.crosstab(both.gr_fit, both.fit_gr, rownames=["ours"], colnames=["theirs"]))


def _pdtc() -> None:
    both, rows = beside_pdtc(), []
    for column in ("area", "fitted_area"):
        known = both.dropna(subset=[column, "AUC"])
        distance = (known[column] - known.AUC).abs().median()
        rows.append([column, len(known), f"{known[column].corr(known.AUC):.3f}", f"{distance:.3f}"])
    print_table(["Beside the PDTC's AUC", "Curves", "r", "Median distance"], rows)


if __name__ == "__main__":
    for comparison in (_gdsc, _curvecurator, _hafner, _pdtc):
        comparison()
