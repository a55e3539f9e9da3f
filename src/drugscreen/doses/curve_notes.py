"""What the user is told of the fitted curves."""

import pandas as pd

from drugscreen.core.errors import some
from drugscreen.core.names import look_alikes, loose_with_signs
from drugscreen.core.notes import Code, Dropped, Note, info, warning
from drugscreen.doses.curve_figures import FEWEST_DOSES, Fit


def notes_on_curves(table: pd.DataFrame, has_stated_experiments: bool) -> list[Note]:
    """Return the notes on the rows of curves.tsv: how many fall, and which are in doubt."""

    def named(which: pd.Series) -> str:
        return some(table.cell_line[which] + ", " + table.drug[which])

    counts, fitted = table.fit.value_counts(), table[table.ic50.notna()]
    text = (
        f"Of {len(table):,} curves, {counts.get(Fit.SIGMOID, 0):,} fall with the dose and "
        f"{counts.get(Fit.FLAT, 0):,} are not shown to. The IC50 is within the doses for "
        f"{(fitted.ic50_bound == '').sum():,}."
    )
    cover = _what_the_limits_cover(table.experiments, has_stated_experiments)
    notes = [info(Code.CURVES, text), info(Code.CURVES, cover)]
    for what, names in (("drugs", table.drug), ("cell lines", table.cell_line)):
        if alike := look_alikes(names.unique(), loose_with_signs):
            text = f"these {what} are spelt almost alike, and have curves of their own: "
            notes.append(warning(Code.CURVES, f"{text}{some(alike)}."))
    if unitless := list(table.drug[table.unit == ""].unique()):
        which = "The doses" if (table.unit == "").all() else f"The doses of {some(unitless)}"
        notes.append(info(Code.UNITS, f"{which} name no unit, so IC50s are in the doses' own."))
    if outliers := table.outliers.sum():
        text = f"{outliers:,} outlying wells are left out of the fitted curves, but not of `area`."
        notes.append(Dropped(text))
    if (few := table.fit == Fit.TOO_FEW_DOSES).any():
        text = f"{few.sum():,} curves have under {FEWEST_DOSES} doses, and no fit: {named(few)}."
        notes.append(info(Code.CURVES, text))
    if (misfit := (table.filter(["misfit", "gr_misfit"]) != "").any(axis=1)).any():
        text = (
            f"in {misfit.sum():,} curves the replicates agree with each other, but the shape does "
            f"not fit them (a second phase, or a rise): {named(misfit)}. Their IC50 and Emax are "
            "read from the wells, and they have no EC50 or slope."
        )
        notes.append(warning(Code.CURVES, text))
    if (failed := (table.filter(["fit", "gr_fit"]) == Fit.UNCONVERGED).any(axis=1)).any():
        text = f"the fits of {failed.sum():,} curves did not converge: {named(failed)}."
        notes.append(warning(Code.UNCONVERGED, text))
    return notes


def _what_the_limits_cover(experiments: pd.Series, are_stated: bool) -> str:
    only_one = "the limits cover only that one, and not how a repeat on another day would differ."
    several = experiments[experiments > 1]
    if several.empty:
        return f"Each curve rests on one experiment, so {only_one}"
    count = range_in_words(several)
    of_several = f"on {count} experiments, and the limits are for the mean over experiments."
    if not are_stated:
        of_several = f"on {count} plates or replicates, and the limits cover only how those differ."
    if single := len(experiments) - len(several):
        return (
            f"{len(several):,} curves rest {of_several} The other {single:,} rest on one "
            f"experiment, so {only_one}"
        )
    return f"Each curve rests {of_several}"


def range_in_words(counts: pd.Series) -> str:
    """Return the range of some counts as `2 to 5`, or as `3` if they are all the same."""
    return " to ".join(map(str, sorted({counts.min(), counts.max()})))
