"""Each curve beside that of one cell line, or of one treatment: shifts.tsv."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from drugscreen.core.notes import Code, InputError, Note, info, some, suggestion, warning
from drugscreen.core.statistics import q_values
from drugscreen.doses.curves import Curves
from drugscreen.doses.experiments import (
    difference_of_means,
    experiment_values,
    half_width,
    mean_over_experiments,
    p_value,
    side_of_means,
)
from drugscreen.doses.metrics import Fit

Axis = Literal["cell_line", "drug"]
_NAMES = ["drug", "cell_line"]
_FALSE_DISCOVERY_RATE = 0.05
# The figures that are compared, and what two curves must have in common for each.
_ALIKE = {
    "ic50": ["unit"],
    "emax": ["unit", "highest_dose"],
    "area": ["unit", "area_from", "area_to"],
}
_UNLIKE = {
    "ic50": "no fold shift, as their doses are in different units",
    "emax": "no difference in Emax, as their highest doses differ",
    "area": "no difference in area, as their areas cover different doses",
}

_DIFFERENCE_COLUMNS = ["difference", "lower", "upper", "side", "p", "experiments", "paired"]


@dataclass(frozen=True)
class Shifts:
    """The comparison of a screen's curves with those of one cell line or treatment."""

    axis: Axis  # the column of curves.tsv that has `name`
    name: str
    table: pd.DataFrame  # shifts.tsv
    notes: list[Note]


def compare_curves(curves: Curves, compare_to: str) -> Shifts:
    """Compare each drug's curves with that of a cell line, or each line's with that of a drug."""
    table = curves.table.astype(dict.fromkeys([*_NAMES, "unit"], str))
    axis, name = _reference(table, compare_to)
    shared = "drug" if axis == "cell_line" else "cell_line"
    is_reference = table[axis] == name
    references = pd.Series(table.index[is_reference], table[shared][is_reference])
    reference = table[shared][~is_reference].map(references)
    pairs = reference.dropna().astype(int).rename_axis("curve").reset_index(name="reference")
    if pairs.empty:
        raise InputError(
            f"`compare_to`: no other curve has the same {shared.replace('_', ' ')} as one of "
            f"{name!r}. Name another cell line or treatment, or add its wells."
        )

    each = curves.experiments.astype(dict.fromkeys([*_NAMES, "experiment", "ic50_bound"], str))
    each = each.merge(table[_NAMES].reset_index(names="curve"))
    shifts = table.loc[pairs.curve, _NAMES].reset_index(drop=True).assign(compared_to=name)
    notes, found = [], {}
    for figure, columns in _ALIKE.items():
        ours, theirs = (table.loc[pairs[side], columns].to_numpy() for side in pairs)
        is_alike = (ours == theirs).all(axis=1)
        compared = differences(figure, each, pairs[is_alike], curves.has_stated_experiments)
        found[figure] = compared.reindex(pairs.index)
        if not is_alike.all():
            text = f"{(~is_alike).sum():,} comparisons have {_UNLIKE[figure]}."
            notes.append(info(Code.SHIFTS, text))
    shifts = _as_table(shifts, found)

    notes = [*_notes(shifts, name, curves.has_stated_experiments), *notes]
    if len(alone := table.loc[reference.index[reference.isna()], shared].unique()):
        text = f"{name!r} has no curve for {some(alone)}, so those are not compared."
        notes.append(warning(Code.SHIFTS, text))
    has_failed = (table.fit == Fit.UNCONVERGED).to_numpy()
    if failed := (has_failed[pairs.curve] | has_failed[pairs.reference]).sum():
        text = f"{failed:,} comparisons rest on a fit that did not converge."
        notes.append(warning(Code.UNCONVERGED, text))
    return Shifts(axis, name, shifts, notes)


def _reference(table: pd.DataFrame, wanted: str) -> tuple[Axis, str]:
    """Find the cell line or treatment of this name. Case and spaces count only if they must."""
    axes: tuple[Axis, Axis] = ("cell_line", "drug")
    known = [(axis, name) for axis in axes for name in table[axis].unique()]
    found = [one for one in known if one[1] == wanted]
    found = found or [one for one in known if _squeezed(one[1]) == _squeezed(wanted)]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"`compare_to`: {wanted!r} could be any of {some(name for _, name in found)}. Spell it "
            "exactly, or rename one if a cell line and a drug have the same name."
        )
    hint = suggestion(wanted, [name for _, name in known])
    raise InputError(
        f"`compare_to`: no curve is of {wanted!r}.{hint} Name one of the cell lines "
        f"{some(table.cell_line.unique(), 20)}; or one of the treatments "
        f"{some(table.drug.unique(), 20)}."
    )


def _squeezed(name: str) -> str:
    """Return a name without case and spaces. Signs stay, as `p53+/+` is not `p53-/-`."""
    return "".join(name.casefold().split())


def _as_table(names: pd.DataFrame, found: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return shifts.tsv, from the names of its rows and the `differences` in each figure."""
    ic50 = found["ic50"]
    counts = pd.concat([one.experiments for one in found.values()], axis=1)
    with np.errstate(over="ignore"):
        columns = {
            "experiments": ic50.experiments.fillna(counts.max(axis=1)).fillna(0).astype(int),
            "paired": ic50.paired.eq(True) & (ic50.experiments > 1),
            "fold_shift": 10**ic50.difference,
            "fold_lower": 10**ic50.lower,
            "fold_upper": 10**ic50.upper,
            "fold_bound": ic50.side.map({-1: "<", 1: ">"}).fillna(""),
            "p": ic50.p,
            "q": q_values(ic50.p),
        }
    for figure in ("emax", "area"):
        columns[f"{figure}_difference"] = found[figure].difference
        columns |= {f"{figure}_{part}": found[figure][part] for part in ("lower", "upper", "p")}
    return names.assign(**columns)


def _notes(shifts: pd.DataFrame, name: str, are_stated: bool) -> list[Note]:
    tested, single = shifts.p.notna().sum(), ((shifts.experiments == 1) | (not are_stated)).sum()
    text = f"{len(shifts):,} curves are compared with {name!r}."
    if tested:
        text += (
            f" The IC50 differs, with q under {_FALSE_DISCOVERY_RATE}, in "
            f"{(shifts.q < _FALSE_DISCOVERY_RATE).sum():,} of the {tested:,} that have a p."
        )
    notes = [info(Code.SHIFTS, text)]
    if single:
        text = (
            f"{single:,} comparisons have no p and no limits, as equal lines may differ by as much "
            "on another day. Those need two experiments, told apart by a column `experiment` or "
            "`date`. Plates and replicates do not count, as they may be of one flask."
        )
        notes.append(info(Code.SHIFTS, text))
    return notes


def differences(
    figure: str, each: pd.DataFrame, pairs: pd.DataFrame, are_independent: bool
) -> pd.DataFrame:
    """Return a figure of each pair's `curve` less that of its `reference`. An IC50 is in log₁₀.

    `each` has the columns of experiments.tsv, and `curve`. The result has the index of `pairs`, and
    the `difference` with its `lower` and `upper` limit, `p`, the `side` of a bound, the number of
    `experiments` and whether they were `paired`. A pair that lacks the figure has no row.

    Limits and p need several experiments that `are_independent`. Plates of one flask agree with
    each other, and would make equal lines differ.
    """
    values = experiment_values(figure, each)
    counts = values.groupby("curve").size()
    fewest = np.minimum(pairs.curve.map(counts), pairs.reference.map(counts)).dropna()
    pairs = pairs.loc[fewest.index]

    within = _within_experiments(values, pairs)
    shared = within.groupby("curve").size().reindex(pairs.index, fill_value=0)
    # One shared experiment gives no p, so it is used only if no other comparison could give one.
    is_paired = shared >= fewest.clip(upper=2)
    parts = []
    if is_paired.any():
        parts.append(_paired(within[within.curve.isin(pairs.index[is_paired])]))
    if not is_paired.all():
        parts.append(_unpaired(values, pairs[~is_paired]))
    if not parts:
        return pd.DataFrame(columns=_DIFFERENCE_COLUMNS, dtype=float)
    experiments = shared.where(is_paired, fewest)
    means = pd.concat(parts).loc[pairs.index].assign(experiments=experiments, paired=is_paired)
    return _with_limits(means, (means.experiments > 1) & are_independent)[_DIFFERENCE_COLUMNS]


def _within_experiments(values: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """Return each pair's difference in each experiment that has both. `curve` is then the pair."""
    references = values.rename(columns={"curve": "reference"})
    both = pairs.reset_index(names="pair").merge(values, on="curve")
    both = both.merge(references, on=["reference", "experiment"], suffixes=("", "_reference"))
    # Two bounds on one side leave the difference open on both.
    is_open = both.side * both.side_reference > 0
    within = {
        "curve": both.pair,
        "experiment": both.experiment,
        "value": both.value - both.value_reference,
        "error": np.hypot(both.error.fillna(0), both.error_reference.fillna(0)),
        "side": np.sign(both.side - both.side_reference).mask(is_open, 1),
        "is_open": is_open,
    }
    return pd.DataFrame(within)


def _paired(within: pd.DataFrame) -> pd.DataFrame:
    side = side_of_means(within).mask(within.groupby("curve").is_open.any())
    return mean_over_experiments(within).assign(side=side)


def _unpaired(values: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    means = mean_over_experiments(values).assign(side=side_of_means(values))
    first, second = (means.loc[pairs[side]].set_axis(pairs.index) for side in pairs)
    side = np.sign(first.side - second.side).mask(first.side * second.side > 0)
    return difference_of_means(first, second).assign(side=side)


def _with_limits(means: pd.DataFrame, is_tested: pd.Series) -> pd.DataFrame:
    """Add the difference, with its limits and p where it `is_tested`."""
    difference, width = means["mean"].where(means.side.notna()), half_width(means)
    # "Over 0.2-fold" is no evidence of a shift, however far 0.2 is from 1.
    is_inwards = means.side * difference < 0
    return means.assign(
        difference=difference,
        lower=(difference - width).mask(means.side < 0, -np.inf).where(is_tested),
        upper=(difference + width).mask(means.side > 0, np.inf).where(is_tested),
        p=p_value(means).mask(is_inwards, 1.0).where(is_tested & difference.notna()),
    )
