"""Reading and matching at the CCLE's size and at ten times that: python -m benchmarks.reading

With the word `peer`, only the reading of expression beside pandas is measured. With `samples`, only
the folders of samples and the quoted name are.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from benchmarks.runs import Cost, snakemake, timed_command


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

ROUNDS = 3
SAMPLES, GENES = (100, 1000), 60_000


def write_samples(folder: Path, count: int, program: str) -> None:
    """Write a subfolder for each sample, and a screen of them. StringTie's genes change order."""
    rng, names = np.random.default_rng(0), [f"L{i}x" for i in range(count)]
    ids = np.array([f"ENSG{j:011}.7" for j in range(GENES)])
    values = np.array([f"{value:.6f}" for value in rng.lognormal(1, 2, GENES + count)])
    for k, name in enumerate(names):
        (own := folder / "expression" / name).mkdir(parents=True)
        tpm = values[k : k + GENES]
        if program == "Salmon":
            header, path = "Name\tLength\tEffectiveLength\tTPM\tNumReads\n", own / "quant.genes.sf"
            rows = (f"{gene}\t2500\t2300.5\t{x}\t{x}\n" for gene, x in zip(ids, tpm, strict=True))
        else:
            header = "Gene ID\tGene Name\tReference\tStrand\tStart\tEnd\tCoverage\tFPKM\tTPM\n"
            path, pairs = own / "gene_abund.tab", zip(rng.permutation(ids), tpm, strict=True)
            rows = (f"{gene}\tS{gene[9:15]}\t1\t+\t1\t9\t{x}\t{x}\t{x}\n" for gene, x in pairs)
        path.write_text(header + "".join(rows))
    screen = pd.DataFrame({"cell_line": names, "drug": "D", "AUC": rng.random(count)})
    screen.to_csv(folder / "response", index=False)


def check(folder: Path) -> Cost:
    return snakemake(folder, "check", expression="expression", response="response")


def read_alone(folder: Path) -> Cost:
    script = (
        "from pathlib import Path; from drugscreen.settings import Options;"
        "from drugscreen.readers.expression import read_expression;"
        "read_expression(Path('expression'), Options())"
    )
    return timed_command([sys.executable, "-c", script], folder)


def growth(name: str, a: Cost, b: Cost) -> tuple[str, str, str]:
    cpu = f"{a.cpu:.1f} → {b.cpu:.1f} ({b.cpu / a.cpu:.1f}×)"
    return name, cpu, f"{a.megabytes:,.0f} → {b.megabytes:,.0f} ({b.megabytes / a.megabytes:.1f}×)"


def tables() -> list[tuple[str, str, str]]:
    rows = []
    for name, (sizes, grows) in CASES.items():
        costs = []
        for factor in (1, 10):
            sizes[grows] *= factor
            with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1) as pool:
                pool.submit(write, Path(scratch), *sizes).result()
                costs.append(check(Path(scratch)))
        rows.append(growth(name, *costs))
    return rows


def beside_pandas() -> None:
    """Time whole processes, which read a table into a matrix of numbers."""
    as_matrix = {False: ".set_index('gene')", True: ".pivot(index='gene', columns='sample')"}
    rows = []
    for name, (genes, is_long) in {"Matrix": (18_926, False), "Long table": (1893, True)}.items():
        peer = f"import pandas; pandas.read_csv('expression'){as_matrix[is_long]}.to_numpy()"
        with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1) as pool:
            pool.submit(write, folder := Path(scratch), 917, genes, 1, 1, is_long).result()
            rounds = [
                (read_alone(folder).cpu, timed_command([sys.executable, "-c", peer], folder).cpu)
                for _ in range(ROUNDS)
            ]
        ours, theirs = np.median(rounds, axis=0)
        rows.append(
            (f"{name}, {genes:,} genes", f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}")
        )
    print_table(["917 lines", "CPU seconds, ours", "pandas", "Ratio"], rows)


def samples() -> list[tuple[str, str, str]]:
    rows = []
    for program in ("Salmon", "StringTie"):
        costs = []
        for count in SAMPLES:
            with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1) as pool:
                pool.submit(write_samples, Path(scratch), count, program).result()
                costs.append((read_alone(Path(scratch)), check(Path(scratch))))
        name = f"{program}, {SAMPLES[0]} → {SAMPLES[1]:,} samples of {GENES:,} genes"
        reading, checking = zip(*costs, strict=True)
        rows += [growth(f"{name}: only reading", *reading), growth(name, *checking)]
    return rows


def quoted_name() -> tuple[str, str, str]:
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch), 917, 18_926, 1, 1, False)
        plain, path = read_alone(Path(scratch)), Path(scratch, "expression")
        path.write_text(path.read_text().replace("\nG900,", '\n"G-292, clone A141B1",'))
        return growth(
            "One name with a comma, quoted: only reading", plain, read_alone(Path(scratch))
        )


if __name__ == "__main__":
    if "samples" not in sys.argv:
        beside_pandas()
    if "peer" not in sys.argv:
        rows = [] if "samples" in sys.argv else tables()
        print_table(["`check` on", "CPU seconds", "MB"], [*rows, *samples(), quoted_name()])
