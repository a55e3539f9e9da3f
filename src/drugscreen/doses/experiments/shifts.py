"""Each curve beside that of one cell line, or of one treatment: shifts.tsv."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from drugscreen.core.errors import InputError, some, suggestion
from drugscreen.core.false_discovery import q_values
from drugscreen.core.notes import Code, Note, info, warning
from drugscreen.doses.curve_figures import Fit
from drugscreen.doses.curves import Curves
from drugscreen.doses.experiments.differences import differences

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
