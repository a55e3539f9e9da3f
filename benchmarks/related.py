"""Do verdicts and genes hold for clones and batches? python -m benchmarks.related [FIRST_SEED]

Each draw is a small study, run from its files. Its founders are lines of GDSC2. Noise is 24 of its
drugs, shuffled among the founders. Signal is 12 real drugs, and 12 that each follow one gene.
"""

import logging
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import print_table, run_study
from benchmarks.draws import Screen
from drugscreen.cohort.twins import find_twins
from drugscreen.core.notes import InputError
from drugscreen.core.relations import Relations
from drugscreen.models.stored import SHOWN_TO_WORK, Verdict
from drugscreen.store.tables import read_table
from saddlenet.scaling import standardize_columns

DRUGS, NOISE_DRAWS, SIGNAL_DRAWS, TWIN_DRAWS = 24, 30, 10, 300
DRUG_NAMES = [f"drug {k:02}" for k in range(DRUGS)]
FIRST_SEED = 1000  # no rule was chosen on these draws
CLOSE, LOOSE = 0.3, 0.7  # a clone's distance from its founder, in each gene's standard deviations
OWN_NOISE = 0.5  # of a clone's response, and of a drug that follows one gene
RESPONSE_SHIFT, EXPRESSION_SHIFT = 1.5, 0.7  # between batches, in standard deviations
read = cache(Screen.read)


@dataclass(frozen=True)
class Design:
    family_sizes: list[int]
    distance: float = LOOSE
    declared: bool = True  # by a column `patient`
    batches: int = 1
    batch_heading: str = "batch"
    expression_shift: float = EXPRESSION_SHIFT
    config: dict[str, Any] = field(default_factory=dict)


CLONES, BATCHES = Design([3] * 15), Design([1] * 45, batches=2)
FAMILIES = Design([8, 6, 4, 4, 3, 3, 2, 2] + [1] * 13)
PAPER = {"protocol": "paper", "methods": "ridge"}
PAPERS_NET = PAPER | {"methods": "bayes_enet", "n_folds": 5, "n_mu": 4, "taus_per_decade": 1}
DESIGNS = {
    "15 unrelated lines": Design([1] * 15),
    "20 unrelated lines": Design([1] * 20),
    "45 unrelated lines": Design([1] * 45),
    "15 × 3 clones, with `groups=ignore`": replace(CLONES, config={"groups": "ignore"}),
    "15 × 3 clones, declared": CLONES,
    "15 × 3 close clones, undeclared": replace(CLONES, distance=CLOSE, declared=False),
    "15 × 3 loose clones, undeclared": replace(CLONES, declared=False),
    "10 × 2 clones, declared": Design([2] * 10),
    "10 × 2 close clones, undeclared": Design([2] * 10, CLOSE, declared=False),
    "10 × 2 loose clones, undeclared": Design([2] * 10, declared=False),
    "7 × 3 clones, declared": Design([3] * 7),
    "45 lines in 21 families of 1 to 8, declared": FAMILIES,
    "The same families, loose and undeclared": replace(FAMILIES, declared=False),
    "45 × 3 clones, declared": Design([3] * 45),
    "45 lines in 2 batches, with `batches=ignore`": replace(BATCHES, config={"batches": "ignore"}),
    "45 lines in 2 batches": BATCHES,
    "45 lines in 2 batches, marked by `date`": replace(BATCHES, batch_heading="date"),
    "45 lines in 2 batches, marked by `shelf`": replace(BATCHES, batch_heading="shelf"),
    "20 lines in 2 batches": Design([1] * 20, batches=2),
    "45 lines in 9 batches": replace(BATCHES, batches=9),
    "45 lines on 5 days, which shift no gene": replace(BATCHES, batches=5, expression_shift=0),
    "15 × 3 clones across 3 batches": replace(CLONES, batches=3),
    "`paper`'s elastic net: 45 unrelated lines": Design([1] * 45, config=PAPERS_NET),
    "`paper`'s ridge: 15 × 3 clones, declared": replace(CLONES, config=PAPER),
    "`paper`'s ridge: 45 lines in 2 batches": replace(BATCHES, config=PAPER),
}


def write_study(folder: Path, design: Design, is_noise: bool, seed: int) -> dict[str, Path]:
    """Designs with as many founders have the same ones, and the same drugs."""
    rng, sizes = np.random.default_rng([seed, len(design.family_sizes)]), design.family_sizes
    screen, founders = read("GDSC2").draw(len(sizes), DRUGS, rng)
    spread = screen.X.std(axis=0)
    if is_noise:
        screen = screen.shuffled(founders, rng, together=seed % 2 == 0)
    Y = standardize_columns(screen.Y[founders])[0]
    if not is_noise:
        genes = rng.choice(np.argsort(-spread)[:500], DRUGS // 2, replace=False)
        followed = standardize_columns(screen.X[founders][:, genes].astype(float))[0]
        Y[:, DRUGS // 2 :] = followed + rng.normal(0, OWN_NOISE, followed.shape)

    family = np.repeat(np.arange(len(sizes)), sizes)
    X, Y = screen.X[founders][family].astype(float), Y[family]
    if max(sizes) > 1:
        X += design.distance * spread * rng.normal(size=X.shape)
        Y += OWN_NOISE * rng.normal(size=Y.shape)
    batch = rng.permutation(len(X)) % design.batches
    if design.batches > 1:
        of_genes = rng.normal(0, design.expression_shift / 2**0.5, (design.batches, len(spread)))
        levels = np.tile(np.linspace(-1, 1, design.batches), (DRUGS, 1))
        X += spread * of_genes[batch]
        Y += RESPONSE_SHIFT * rng.permuted(levels, axis=1).T[batch] / 2 / levels.std()

    lines = pd.Index([f"line {k}" for k in range(len(X))], name="cell_line")
    labels = {"tissue": screen.tissues[founders][family]}
    if design.declared and max(sizes) > 1:
        labels["patient"] = np.char.add("P", family.astype(str))
    if design.batches > 1:
        labels[design.batch_heading] = np.char.add("2026-03-0", (batch + 1).astype(str))
    wide = pd.DataFrame(Y, lines, DRUG_NAMES).assign(**labels)
    long = wide.reset_index().melt(["cell_line", *labels], var_name="drug", value_name="AUC")
    long.dropna().to_csv(folder / "screen.csv", index=False)
    genes = pd.Index([f"G{j}" for j in range(X.shape[1])], name="gene")
    pd.DataFrame(X.T, genes, lines).to_parquet(folder / "expression.parquet")
    return {"expression": folder / "expression.parquet", "response": folder / "screen.csv"}


def one_draw(name: str, is_noise: bool, seed: int) -> pd.DataFrame:
    """A study that stops to ask says nothing of any drug."""
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        files = write_study(Path(folder), DESIGNS[name], is_noise, seed)
        try:
            out = run_study(Path(folder), min_lines=6, **files, **DESIGNS[name].config)
        except InputError:
            nothing = {"verdict": "", "gene": False, "coverage": np.nan, "stopped": True}
            summary = pd.DataFrame({"drug": DRUG_NAMES, **nothing})
        else:
            summary, found = read_table(out.summary), read_table(out.associations).query("found")
            has_a_gene = summary.drug.isin([*found.drug, *read_table(out.leads).drug])
            summary = summary.assign(gene=has_a_gene, stopped=False)
    kind = np.where(summary.drug < f"drug {DRUGS // 2}", "real", "one gene")
    return summary.assign(design=name, kind="noise" if is_noise else kind)


def figures(draws: pd.DataFrame) -> list[str]:
    noise, real, planted = (draws[draws.kind == kind] for kind in ("noise", "real", "one gene"))
    shares = [
        draws.stopped,
        noise.verdict == Verdict.PREDICTABLE,
        noise.gene,
        real.verdict.isin(SHOWN_TO_WORK),
        planted.verdict.isin(SHOWN_TO_WORK),
        planted.gene,
        noise.coverage,
    ]
    return [f"{share.mean():.1%}" if share.notna().any() else "" for share in shares]


def twins_among_unrelated(size: int, seeds: range) -> list[str]:
    screen, found = read("GDSC2"), []
    for seed in seeds:
        _, lines = screen.draw(size, DRUGS, np.random.default_rng([seed, size]))
        twins = find_twins(screen.X[lines], screen.tissues[lines], Relations.none(size))
        found.append([len(twins.pairs) > 0, twins.are_many, twins.are_in_doubt])
    return [f"{share:.1%}" for share in np.mean(found, axis=0)]


if __name__ == "__main__":
    first = int(sys.argv[1]) if len(sys.argv) > 1 else FIRST_SEED
    read("GDSC2")  # once, for the workers to inherit
    runs = [(True, first + k) for k in range(NOISE_DRAWS)]
    runs += [(False, first + k) for k in range(SIGNAL_DRAWS)]
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(one_draw, name, *run) for name, run in product(DESIGNS, runs)]
        draws = pd.concat(job.result() for job in jobs)
    header = ["Design", "Stops to ask", "Noise: predictable", "Noise: a gene", "Real drugs: shown"]
    header += ["One gene: shown", "One gene: a gene", "The 90% intervals cover"]
    by_design = draws.groupby("design", sort=False)
    print_table(header, [[name, *figures(part)] for name, part in by_design])
    seeds = range(first, first + TWIN_DRAWS)
    rows = [[size, *twins_among_unrelated(size, seeds)] for size in (20, 45, 100)]
    print_table(["Unrelated lines", "A pair of twins", "Taken for clones", "Asked about"], rows)
