"""Curves that are repeated on several days: whether their limits hold, and their shifts are found.

Each row simulates many files, and fits each by itself, as a lab would.
"""

import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from drugscreen.doses.curves import Curves, fit_curves
from drugscreen.doses.normalise import normalise
from drugscreen.doses.shifts import compare_curves
from drugscreen.readers.response import read_screen_of_wells
from drugscreen.settings import Options

LOG_DOSES = np.linspace(-3, 1, 9)
PARENT, FOLD = "L0", 4
SEED = 31
FILES, FILES_OF_TWO_CURVES = 150, 600


@dataclass(frozen=True)
class Design:
    """How a simulated file is made. IC50s are in log10."""

    drugs: int = 10
    lines: int = 4
    experiments: int = 3
    wells: int = 2  # at each dose
    noise: float = 0.05
    day_sd: float = 0.15  # of the IC50; a drug's own is log-normal about this
    shared: float = 0.5  # the share of that variance which the lines of a day have in common
    by_all_drugs: bool = False  # whether the drugs of a day share it too
    ic50s: tuple[float, float] = (-2.0, -0.3)
    dead_share: float = 0.01
    inert_share: float = 0.0  # of the drugs
    level_sd: float = 0.0  # of a line's controls in one experiment, by which all its wells are off
    shuffled: bool = False  # each experiment's readings, among its doses
    same_days: bool = True  # or else each line has days of its own
    folds: tuple[
        float, ...
    ] = ()  # each line's IC50 over the first's; by default they are unrelated


def simulated_experiments(design: Design, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The wells of one file, and each curve's true figures as means over all possible days."""
    rng = np.random.default_rng([SEED, seed])
    drugs, lines, days = design.drugs, design.lines, design.experiments
    shape = (drugs, 1 if design.folds else lines, 1, 1)  # the last axes are days and doses
    log_ic50 = rng.uniform(*design.ic50s, shape)
    log_ic50 = log_ic50 + np.log10(design.folds or [1] * lines).reshape(1, lines, 1, 1)
    slope = np.exp(rng.uniform(np.log(0.7), np.log(3), shape))
    bottom = rng.uniform(0, 0.3, shape)
    is_inert = rng.random((drugs, 1, 1, 1)) < design.inert_share
    sd = design.day_sd * rng.lognormal(0, 0.35, (drugs, 1, 1, 1))

    def viability(shift: np.ndarray, x: np.ndarray) -> np.ndarray:
        odds = 10 ** (slope * (x - log_ic50 - shift)) * 0.5 / (0.5 - bottom)
        return np.where(is_inert, 1, bottom + (1 - bottom) / (1 + odds))

    sharers = (1 if design.by_all_drugs else drugs, 1 if design.same_days else lines, days, 1)
    shift = np.sqrt(design.shared) * rng.normal(size=sharers)
    shift = sd * (shift + np.sqrt(1 - design.shared) * rng.normal(size=(drugs, lines, days, 1)))
    x = LOG_DOSES.repeat(design.wells)
    values = viability(shift, x)
    values[rng.random(values.shape) < design.dead_share] = 0
    values += rng.normal(0, design.noise, values.shape)
    values *= 1 + rng.normal(0, design.level_sd, (1, lines, days, 1))
    if design.shuffled:
        values = rng.permuted(values, axis=-1)

    names = [f"D{k}" for k in range(drugs)], [f"L{k}" for k in range(lines)]
    keys = ["drug", "cell_line", "experiment", "dose_uM"]
    index = pd.MultiIndex.from_product([*names, range(1, days + 1), 10**x], names=keys)
    wells = pd.DataFrame({"viability": values.ravel().round(4)}, index).reset_index()
    if not design.same_days:
        wells["experiment"] = wells.cell_line + " day " + wells.experiment.astype(str)

    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    mean = np.average(viability(sd * nodes[:, None], LOG_DOSES), axis=2, weights=weights)
    middle = log_ic50 + np.log10((0.5 - bottom) / 0.5) / slope
    truth = {
        "ic50": np.where(is_inert, np.nan, 10**log_ic50),
        "ec50": np.where(is_inert, np.nan, 10**middle),
        "emax": mean[..., -1],
        "area": np.trapezoid(1 - mean) / (len(LOG_DOSES) - 1),
        "sd": sd * np.ones_like(log_ic50),
    }
    index = pd.MultiIndex.from_product(names, names=keys[:2])
    return wells, pd.DataFrame({name: v.ravel() for name, v in truth.items()}, index)


def fitted(wells: pd.DataFrame) -> Curves:
    with tempfile.TemporaryDirectory() as folder:
        wells.to_csv(path := Path(folder, "wells.csv"), index=False)
        return fit_curves(normalise(read_screen_of_wells(path, Options()), Options()))


def limits_of_a_file(design: Design, seed: int) -> pd.DataFrame:
    """For each curve, whether each figure's limits hold the truth, and the IC50's width."""
    wells, truth = simulated_experiments(design, seed)
    curves = fitted(wells).table.set_index(["drug", "cell_line"]).loc[truth.index]
    holds = {
        name: truth[name]
        .between(curves[f"{name}_lower"], curves[f"{name}_upper"])
        .astype(float)
        .where(truth.ic50.notna())
        for name in ("ic50", "ec50", "emax", "area")
    }
    with np.errstate(divide="ignore"):
        width = np.log10(curves.ic50_upper / curves.ic50_lower).where(truth.ic50.notna())
    return pd.DataFrame(holds | {"width": width, "sd": truth.sd, "misfit": curves.misfit != ""})


def shifts_of_a_file(design: Design, seed: int) -> pd.DataFrame:
    """shifts.tsv, with each row's `true` fold shift."""
    shifts = compare_curves(fitted(simulated_experiments(design, seed)[0]), PARENT).table
    return shifts.assign(true=[design.folds[int(line[1:])] for line in shifts.cell_line])


def _of_many_files(measure: Callable[[Design, int], pd.DataFrame], design: Design) -> pd.DataFrame:
    files = FILES_OF_TWO_CURVES if design.drugs * design.lines == 2 else FILES
    with ProcessPoolExecutor() as pool:
        return pd.concat(pool.map(measure, [design] * files, range(files), chunksize=10))


def on_limits() -> None:
    usual = Design()
    designs = {
        "10 drugs × 4 lines, three experiments": usual,
        "Only two curves": replace(usual, drugs=1, lines=2),
        "Two experiments": replace(usual, experiments=2),
        "Days do not differ": replace(usual, day_sd=0),
        "Only two curves, and days do not differ": replace(usual, drugs=1, lines=2, day_sd=0),
        "A day moves all drugs alike": replace(usual, by_all_drugs=True),
        "2 drugs × 20 lines": replace(usual, drugs=2, lines=20),
        "2 drugs × 45 lines": replace(usual, drugs=2, lines=45),
        "Controls are off by 5% on each day": replace(usual, level_sd=0.05),
        "One well at each dose": replace(usual, wells=1),
        "Half of the drugs are inert": replace(usual, inert_share=0.5),
        "IC50s about the highest dose": replace(usual, ic50s=(0.5, 1.2)),
    }
    rows = []
    for name, design in designs.items():
        found = _of_many_files(limits_of_a_file, design)
        noisiest = found.ic50[found.sd >= found.sd.quantile(0.9)]
        shares = [noisiest.mean(), *found[["ec50", "emax", "area", "misfit"]].mean()]
        of_ic50 = [f"{found.ic50.mean():.1%}", f"{found.width.median():.2f}"]
        rows.append([name, *of_ic50, *(f"{share:.1%}" for share in shares)])
    header = ["File", "IC50's limits hold", "Median width", "In the tenth that varies most"]
    print_table([*header, "EC50's", "Emax's", "Area's", "Said not to fit"], rows)


def on_shifts() -> None:
    usual = Design(lines=3, folds=(1, 1, FOLD))
    two_curves = replace(usual, drugs=1, lines=2)
    designs = {
        "10 drugs × 3 lines, three experiments": [usual],
        "Only two curves": [replace(two_curves, folds=(1, fold)) for fold in (1, FOLD)],
        "Two experiments": [replace(usual, experiments=2)],
        "Days do not differ": [replace(usual, day_sd=0)],
        "A day moves all drugs alike": [replace(usual, by_all_drugs=True)],
        "Each line on days of its own": [replace(usual, same_days=False)],
        "2 drugs × 45 lines": [replace(usual, drugs=2, lines=45, folds=(1, *[1, FOLD] * 22))],
        "The shifted IC50 about the highest dose": [replace(usual, ic50s=(0.2, 0.6))],
    }
    rows = []
    for name, of_row in designs.items():
        found = pd.concat([_of_many_files(shifts_of_a_file, design) for design in of_row])
        called = (found.p < 0.05).groupby(found.true.to_numpy()).mean()
        holds = found.true.between(found.fold_lower, found.fold_upper)[found.fold_shift.notna()]
        shares = called[1], called[FOLD], holds.mean()
        others = (found.loc[found.true == 1, ["emax_p", "area_p"]] < 0.05).mean()
        rows.append([name, *(f"{share:.1%}" for share in (*shares, *others))])
    header = ["File", "Equal lines with p < 0.05", "Fourfold shifts found", "Limits hold"]
    print_table([*header, "Equal, by Emax", "Equal, by area"], rows)


def noise_of_a_file(design: Design, seed: int) -> pd.DataFrame:
    """What is found in each curve, and in its comparison with the first line."""
    wells = simulated_experiments(design, seed)[0]
    if design.shuffled:  # shuffled readings do not start near 1, and would be refused without these
        controls = wells.drop_duplicates(["drug", "cell_line", "experiment"])
        wells = pd.concat([wells, controls.assign(dose_uM=0, viability=1)])
        wells = wells.rename(columns={"viability": "signal"})
    curves = fitted(wells)
    found = curves.table.merge(compare_curves(curves, PARENT).table, on=["drug", "cell_line"])
    tests = {name: found[name] < 0.05 for name in ("p_y", "emax_p", "area_p")}
    return pd.DataFrame({"falls": found.fit == "sigmoid", "misfit": found.misfit != "", **tests})


def on_noise() -> None:
    rows = []
    for lines in (20, 45):
        usual = Design(drugs=2, lines=lines, folds=(1,) * lines)
        for name, design in {
            "Shuffled wells": replace(usual, shuffled=True),
            "Inert drugs, and controls off by 5%": replace(usual, inert_share=1, level_sd=0.05),
        }.items():
            shares = _of_many_files(noise_of_a_file, design).mean()
            rows.append([f"{name}, {lines} lines", *(f"{share:.1%}" for share in shares)])
    header = ["File", "Called sigmoid", "Said not to fit", "p < 0.05: IC50", "Emax", "Area"]
    print_table(header, rows)


if __name__ == "__main__":
    on_limits()
    on_shifts()
    on_noise()
