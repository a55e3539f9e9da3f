"""What a first `rank` costs at the size of real RNA-seq, and how good its ranking is.

python -m benchmarks.first_rank [COMMIT]     # with a commit, in turn with that one

The screen is GDSC2. Its 5,778 real genes are filled up to 23,000 with simulated ones. The samples
are some of its own lines, each ranked by models that did not see it.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import GDSC2
from benchmarks.common import print_table
from benchmarks.runs import DATA, STAND_IN, Cost, checkouts_to_compare, drugscreen
from drugscreen.readers.expression import read_expression
from drugscreen.settings import Options
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

GENES = 23_000
SAMPLES = 100
FEW_SAMPLES = 6
SAMPLES_GENES = 0.97  # the share of the screen's genes that the samples have
PARENTS = 3  # real genes that make up half the variance of a simulated one


def write_inputs(folder: Path) -> None:
    """Write the screen's expression, a few new samples, and many of its own lines as samples."""
    rng, matrix = np.random.default_rng(0), read_expression(STAND_IN["expression"], Options())
    real = pd.DataFrame(matrix.values, next(iter(matrix.rows.values())), matrix.columns["title"])
    values, more = real.to_numpy(), GENES - len(real)
    Z = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    inherited = Z[rng.integers(len(real), size=(more, PARENTS))].sum(axis=1) / np.sqrt(PARENTS)
    mixed = (inherited + rng.normal(size=inherited.shape)) / np.sqrt(2)
    like = values[rng.integers(len(real), size=more)]
    simulated = like.mean(axis=1, keepdims=True) + like.std(axis=1, keepdims=True) * mixed
    names = [f"SIMULATED{k}" for k in range(more)]
    table = pd.concat([real, pd.DataFrame(simulated, names, real.columns)]).rename_axis("gene")
    table.round(3).to_csv(folder / "expression.tsv", sep="\t")

    shared = table[rng.random(GENES) < SAMPLES_GENES].round(3)
    lines = shared.sample(SAMPLES, axis=1, random_state=0)
    lines.to_csv(folder / "lines.tsv", sep="\t")
    few = lines.iloc[:, :FEW_SAMPLES]
    few = (few + rng.normal(scale=0.3, size=few.shape)).round(3)
    few.set_axis([f"new{k}" for k in range(FEW_SAMPLES)], axis=1).to_csv(
        folder / "few.tsv", sep="\t"
    )


def rank(checkout: Path, samples: Path, folder: Path) -> Cost:
    """Rank GDSC2's drugs for these samples, on one core, so that jobs do not slow each other."""
    config = {"expression": samples.with_name("expression.tsv"), "response": GDSC2}
    config |= {"aliases": DATA / "Model.csv.gz", "drug_targets": DATA / "drug_targets_gdsc.csv"}
    config = config | {"sample_kind": "cell_line"}
    words = ["rank", samples, "--cores", 1, "--config", *(f"{k}={v}" for k, v in config.items())]
    return drugscreen(checkout, words, folder, cores=1)


def r_over_drugs(table: pd.DataFrame) -> float:
    """Return the mean over lines of the r between predicted and measured scores of their drugs."""
    responses = table.dropna(subset="observed").groupby("drug")["observed"]
    measured = (responses.transform("mean") - table.observed) / responses.transform("std")
    return table.groupby("cell_line").score.corr(measured).mean()


def main(scratch: Path) -> None:
    with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from its parent's
        pool.submit(write_inputs, scratch).result()
    checkouts = checkouts_to_compare(sys.argv[1:], scratch)
    folders, firsts = {}, {name: [] for name in checkouts}
    for name in [*checkouts, *reversed(checkouts)]:  # so that the machine's drift hits all alike
        folders[name] = Path(tempfile.mkdtemp(dir=scratch))
        firsts[name].append(rank(checkouts[name], scratch / "few.tsv", folders[name]))

    rows = []
    for name, checkout in checkouts.items():
        further = rank(checkout, scratch / "lines.tsv", folders[name])
        out = Layout(folders[name] / "results")
        disk = sum(path.stat().st_size for path in out.transfer.root.rglob("*.npz")) / 1e6
        seconds = " and ".join(f"{first.cpu:.0f}" for first in firsts[name])
        largest = max(first.megabytes for first in firsts[name])
        costs = [f"{cost:.0f}" for cost in (largest, disk, further.cpu)]
        r = read_table(out.ranking.drugs).r.mean(), r_over_drugs(read_table(out.ranking.table))
        rows.append([name, seconds, *costs, *(f"{value:.4f}" for value in r)])
    headings = [
        f"Two first runs, of {FEW_SAMPLES} samples: CPU seconds",
        "Largest job, MB",
        "Disk, MB",
    ]
    headings += [f"{SAMPLES} further samples: CPU seconds", "Mean r of a drug", "r over drugs"]
    print_table(["", *headings], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
