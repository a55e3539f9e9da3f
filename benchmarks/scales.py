"""Are new samples on another scale noticed, and others let be? python -m benchmarks.scales"""

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from benchmarks.runs import DATA
from drugscreen.core.notes import InputError
from drugscreen.samples.harmonize import common_factors
from drugscreen.samples.scales import TrainingExpression, off_scale_alterations
from saddlenet.scaling import standardize_columns

DRAWS, SIZES = 100, (1, 5, 20, 45)


def trained(values: np.ndarray, suffix: str = "") -> TrainingExpression:
    """Summarise lines × genes."""
    Z, center, scale = standardize_columns(values)
    genes = np.array([f"G{j}{suffix}" for j in range(values.shape[1])])
    return TrainingExpression(genes, center, scale, np.nan_to_num(Z))


def share_refused(training: np.ndarray, new: np.ndarray, size: int, genes: int) -> float:
    """Return the share of draws of lines and genes that are refused."""
    rng, refused = np.random.default_rng(size), 0
    for _ in range(DRAWS):
        lines = rng.permutation(len(new))
        chosen = rng.choice(new.shape[1], genes, replace=False)
        scale = trained(training[lines[size:]][:, chosen], " [copy number]")
        values = new[lines[:size]][:, chosen]
        try:
            off_scale_alterations(values, scale, [""] * size, [])
        except InputError:
            refused += 1
    return refused / DRAWS


def share_corrected(training: np.ndarray, new: np.ndarray, size: int) -> float:
    """Return the share of new samples that are divided by a common factor."""
    rng, corrected = np.random.default_rng(size), []
    for _ in range(DRAWS):
        lines = rng.permutation(len(new))
        scale, samples = trained(training[lines[size:]]), new[lines[:size]]
        corrected.append(common_factors(samples, scale) != 1)
    return float(np.mean(corrected))


def read(name: str) -> np.ndarray:
    return pd.read_table(DATA / name, index_col=0).dropna().to_numpy(float).T


if __name__ == "__main__":
    logged = read("ccle_cnv_census.tsv.gz")
    ratio = (2**logged - 1).clip(0.05)
    copies = {
        "the same scale": (logged, logged),
        "copies, for log2(ratio + 1)": (logged, 2 * ratio),
        "ratios, for log ratios": (np.log2(ratio), ratio),
        "log ratios, for copies": (2 * ratio, np.log2(ratio)),
    }
    rows = [
        [f"3 copy numbers: {name}", *(f"{share_refused(*pair, n, 3):.0%}" for n in SIZES)]
        for name, pair in copies.items()
    ]
    fpkm = read("pdxe_expression.tsv.gz").clip(0)
    tpm = np.log2(1 + fpkm / fpkm.sum(axis=1, keepdims=True) * 1e6)
    census = read("ccle_rnaseq_census.tsv.gz")
    expression = {
        "Xenografts' TPM, for TPM": (tpm, tpm),
        "The CCLE's TPM, for TPM": (census, census),
        "Xenografts' FPKM, for TPM": (tpm, np.log2(1 + fpkm)),
    }
    rows += [
        [name, *(f"{share_corrected(*pair, n):.0%}" for n in SIZES)]
        for name, pair in expression.items()
    ]
    print(f"The FPKM are {np.median(fpkm.sum(axis=1)) / 1e6:.2f} times the TPM.")
    print_table(["New samples", *map(str, SIZES)], rows)
