"""The fit of curves: its accuracy on simulated ones, its speed, and its memory.

For the race, name a Python that has CurveCurator: `python -m benchmarks.curves PYTHON`.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

from benchmarks.common import print_table, race
from benchmarks.published_curves import CTRP_DOSES, ctrp_wells, ours, published
from benchmarks.runs import timed_command
from benchmarks.simulated_curves import accuracy, simulated_curves
from drugscreen.doses.curves import fit_curves
from drugscreen.doses.normalise import normalise
from drugscreen.readers.response import read_screen_of_wells
from drugscreen.settings import Options

DESIGNS = [(10, 2, 0.05), (10, 1, 0.05), (7, 3, 0.1), (10, 2, 0.1), (10, 1, 0.1)]
CURVES, MANY_CURVES = 5000, 250_000
COMMAND = Path(sys.executable).with_name("drugscreen")

PEER_SETTINGS = f"""
[Meta]
id = "race"
description = "race"
condition = "race"
treatment_time = "72 h"
[Experiment]
experiments = {list(range(len(CTRP_DOSES) + 1))}
doses = {[0.0, *map(float, CTRP_DOSES)]}
dose_scale = "1e-6"
dose_unit = "M"
control_experiment = [0]
measurement_type = "OTHER"
data_type = "OTHER"
search_engine = "OTHER"
search_engine_version = "0"
[Paths]
input_file = "peer.tsv"
["F Statistic"]
alpha = 0.05
fc_lim = 0.45
"""
# Its fits alone, without its start, its reading or its page. They run in a child process.
PEER_SCRIPT = """
import os
from curve_curator import data_parser, quantification, toml_parser
config = toml_parser.set_default_values(toml_parser.load_toml("peer.toml"))
data = data_parser.load(config)
start = sum(os.times()[:4])
fitted = quantification.run_pipeline(data, config=config)
print(len(fitted), sum(os.times()[:4]) - start)
"""


def on_simulated_curves() -> None:
    rows = []
    for doses, replicates, noise in DESIGNS:
        wells, truth = simulated_curves(CURVES, doses, replicates, noise)
        clean, _ = simulated_curves(CURVES, doses, replicates, noise, dead_share=0)
        shares = *accuracy(ours(wells), truth), accuracy(ours(clean), truth)[0]
        rows.append([doses, replicates, noise, *(f"{share:.1%}" for share in shares)])
    header = ["Doses", "Wells at each", "Noise", "Within 0.2", "Limits hold the truth"]
    print_table([*header, "Within 0.2, if no well dies"], rows)


def on_noise() -> None:
    wells, _ = simulated_curves(CURVES)
    rng = np.random.default_rng(0)
    level = wells.assign(viability=rng.normal(1, 0.05, len(wells)))
    by_curve = wells.viability.to_numpy().reshape(CURVES, -1)
    shuffled = wells.assign(viability=rng.permuted(by_curve, axis=1).ravel())
    rows = [
        [name, f"{(ours(flat_wells).fit == 'sigmoid').mean():.1%}"]
        for name, flat_wells in (("A level line", level), ("Each curve's wells shuffled", shuffled))
    ]
    print_table(["Noise", "Called sigmoid"], rows)


def against_curvecurator(python: str, folder: Path) -> None:
    ctrp_wells().to_csv(folder / "ctrp.csv", index=False)
    normalised = normalise(read_screen_of_wells(folder / "ctrp.csv", Options()), Options())
    [(seconds, curves)] = race([lambda: fit_curves(normalised)], rounds=5)

    published("curves_ctrp_fitted").filter(regex="^Name|^Raw").to_csv(
        folder / "peer.tsv", sep="\t", index=False
    )
    (folder / "peer.toml").write_text(PEER_SETTINGS)
    said = subprocess.check_output(
        [python, "-c", PEER_SCRIPT], cwd=folder, text=True, stderr=subprocess.DEVNULL
    )
    count, peer_seconds = map(float, said.split()[-2:])
    rows = [
        ["CurveCurator", int(count), f"{peer_seconds:.2f}", 1],
        ["Ours", len(curves.table), f"{seconds:.2f}", f"{peer_seconds / seconds:.0f}"],
    ]
    print_table(["On CTRP's wells", "Curves", "CPU seconds", "Times as fast"], rows)


def _write_many(path: Path) -> None:
    simulated_curves(MANY_CURVES, replicates=1)[0].to_csv(path, index=False)


def many_curves(folder: Path) -> None:
    with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from its parent's
        pool.submit(_write_many, folder / "many.csv").result()
    cost = timed_command([COMMAND, "curves", "many.csv", "-o", "many"], folder, cores=1)
    page = folder / "many/curves.html"
    with sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = time.perf_counter()
        tab.goto(page.as_uri())
        tab.wait_for_selector("#curve-cards figure")
        opening = time.perf_counter() - start
    count = len(pd.read_csv(folder / "many/curves.tsv", sep="\t", usecols=["drug"]))
    row = [count, *(f"{x:.0f}" for x in (cost.cpu, cost.megabytes, page.stat().st_size / 1e6))]
    header = ["Curves", "CPU seconds", "Peak MB", "Page, MB", "It opens in, s"]
    print_table(header, [[*row, f"{opening:.1f}"]])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        many_curves(Path(scratch))
        for peer in sys.argv[1:]:
            against_curvecurator(peer, Path(scratch))
    on_simulated_curves()
    on_noise()
