"""Reading and matching at the CCLE's size and at ten times that: python -m benchmarks.reading"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from benchmarks.runs import snakemake


def write(folder: Path, lines: int, genes: int, drugs: int, doses: int, long: bool) -> None:
    rng, names = np.random.default_rng(0), [f"L{i}x" for i in range(lines)]
    row = ",".join(f"{value:.3f}" for value in rng.normal(7, 1, lines + 99)).split(",")
    with (folder / "expression").open("w") as file:
        file.write("gene,sample,tpm\n" if long else ",".join(["gene", *names]) + "\n")
        for j in range(genes):
            values = row[j % 99 : j % 99 + lines]
            pairs = (f"G{j},{name},{value}\n" for name, value in zip(names, values, strict=True))
            file.writelines(pairs if long else [f"G{j},{','.join(values)}\n"])
    axes = {
        "cell_line": names,
        "drug": [f"D{d}" for d in range(drugs)],
        "dose": 2 ** np.arange(doses),
    }
    table = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    table["viability"] = (rng.uniform(0.8, 1, len(table)) / table.dose**0.3).round(3)
    table.to_csv(folder / "response", index=False)


CASES = {  # lines, genes, drugs, doses, long; and which of them grows
    "Expression, 917 × 18,926; 10× the genes": ([917, 18_926, 24, 1, False], 1),
    "Long expression, 917 × 1,893; 10× the genes": ([917, 1893, 24, 1, True], 1),
    "Raw doses, 504 lines × 24 drugs × 8; 10× the drugs": ([504, 100, 24, 8, False], 2),
}

if __name__ == "__main__":
    rows = []
    for name, (sizes, grows) in CASES.items():
        costs = []
        for factor in (1, 10):
            sizes[grows] *= factor
            with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1) as pool:
                pool.submit(write, Path(scratch), *sizes).result()
                files = {"expression": "expression", "response": "response"}
                costs.append(snakemake(Path(scratch), "check", **files))
        a, b = costs
        cpu = f"{a.cpu:.1f} → {b.cpu:.1f} ({b.cpu / a.cpu:.1f}×)"
        memory = f"{a.megabytes:,.0f} → {b.megabytes:,.0f} ({b.megabytes / a.megabytes:.1f}×)"
        rows.append((name, cpu, memory))
    print_table(["`check` on", "CPU seconds", "MB"], rows)
