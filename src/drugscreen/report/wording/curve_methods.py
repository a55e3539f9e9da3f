"""The methods paragraph of plates and curves."""

from drugscreen.core.controls import Kind
from drugscreen.doses.curve_figures import Fit
from drugscreen.doses.curves import Curves
from drugscreen.doses.experiments.shifts import Shifts
from drugscreen.doses.normalise import Normalised
from drugscreen.doses.plates import Status
from drugscreen.report.wording.citations import MethodsText, Paper, counted


def curve_methods(
    normalised: Normalised, curves: Curves, shifts: Shifts | None, min_z_prime: float | None
) -> MethodsText:
    """Return the methods paragraph of the page of curves."""
    text = MethodsText()
    describe_curves(text, normalised, curves, shifts, min_z_prime)
    text.name_software(by_snakemake=False)
    return text


def describe_curves(
    text: MethodsText,
    normalised: Normalised,
    curves: Curves,
    shifts: Shifts | None,
    min_z_prime: float | None,
) -> None:
    """Add to a methods paragraph how wells became curves, and how those were compared."""
    _describe_plates(text, normalised, min_z_prime)
    _describe_fits(text, curves)
    if shifts:
        table = shifts.table
        text.say(
            f"IC50s were compared with those of {shifts.name} in "
            f"{counted(len(table), 'comparison')}, of which {table.paired.sum():,} were paired "
            "within experiments."
        )
        if tested := table.p.notna().sum():
            text.say(
                f"The {tested:,} with replicate experiments had a moderated t-test of log IC50, "
                f"with p adjusted for the false discovery rate {text.cite(Paper.FALSE_DISCOVERY)}."
            )


def _describe_plates(text: MethodsText, normalised: Normalised, min_z_prime: float | None) -> None:
    wells, plates = normalised.wells, normalised.plates
    treated = wells.table[wells.table.type == Kind.TREATED]
    text.say(
        f"The screen had {counted(len(treated), 'treated well')}, of "
        f"{counted(treated.drug.nunique(), 'treatment')} in "
        f"{counted(treated.cell_line.nunique(), 'cell line')}."
    )
    if normalised.by_controls:
        live, dead = (
            " or ".join(sorted(set(plates[f"{end}_control"]) - {""})) for end in ("live", "dead")
        )
        dead = dead or ("blank" if "blank" in wells.table else "")
        zero = f"their {dead} controls, where there were any," if dead else "no signal"
        text.say(
            f"Signals were scaled so that their {live or 'vehicle'} controls had a viability of 1, "
            f"and {zero} a viability of 0."
        )
        if uneven := sum(plates.get("edge_differs", ())):
            text.say(
                f"On {counted(uneven, 'plate')} whose edge differed, wells at the edge and within "
                "each had their own live controls."
            )
    else:
        text.say(f"The readings ({wells.measure}) were already relative to their controls.")
    if checked := plates.z_prime.notna().sum():
        limit = "the limit" if min_z_prime is None else min_z_prime
        text.say(
            f"Z′ {text.cite(Paper.Z_PRIME)} could be computed for {checked:,} of "
            f"{counted(len(plates), 'plate')}, counting each cell line on a plate apart; "
            f"{(plates.status == Status.FAILED).sum():,} had a Z′ under {limit} and were excluded."
        )
    if unusable := (~plates.status.isin([Status.USED, Status.FAILED])).sum():
        text.say(f"For lack of usable controls, {counted(unusable, 'plate')} could not be used.")
    if "gr" in wells.table:
        text.say(
            f"Growth rate (GR) values were computed from day 0 {text.cite(Paper.GROWTH_RATE)}."
        )


def _describe_fits(text: MethodsText, curves: Curves) -> None:
    table = curves.table
    fitted = table[table.fit != Fit.TOO_FEW_DOSES]
    if fitted.empty:
        text.say("No curve was fitted, as none had three doses.")
        return
    text.say(
        f"A four-parameter log-logistic model was fitted to {counted(len(fitted), 'curve')} by "
        f"penalised maximum likelihood, which left out {counted(len(curves.outliers), 'well')} as "
        "outlying. The IC50 is the dose at which viability is 0.5, and is a bound if that is "
        "beyond the doses tested. The activity area is the mean of 1 − viability over log dose."
    )
    if failed := (fitted.fit == Fit.UNCONVERGED).sum():
        text.say(f"Of those fits, {failed:,} did not converge.")
    if misfits := (fitted.misfit != "").sum():
        text.say(f"For {misfits:,} that the model did not fit, doses were interpolated instead.")
    if len(several := fitted.experiments[fitted.experiments > 1]):
        counts = " to ".join(map(str, sorted({several.min(), several.max()})))
        text.say(
            f"For {counted(len(several), 'curve')} with {counts} {curves.repeats}, each was "
            "fitted alone; IC50s are geometric means, with 95% confidence limits from a moderated "
            f"variance {text.cite(Paper.MODERATED_VARIANCE)}."
        )
    if single := len(fitted) - len(several):
        text.say(
            f"For {counted(single, 'curve')} with one experiment, the 95% confidence limits do not "
            "cover variation between experiments."
        )
