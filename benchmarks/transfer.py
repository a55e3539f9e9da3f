"""GDSC2's models on other platforms, screens and tumours; and what mutations add.

python -m benchmarks.transfer [platforms] [screens] [mutations]
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.accuracy import GDSC2
from benchmarks.common import print_table
from benchmarks.runs import DATA, STAND_IN, snakemake
from drugscreen.cohort.stored import Cohort
from drugscreen.samples.harmonize import all_done
from drugscreen.store.files import read_npz
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

TRAINING = STAND_IN | {
    "response": GDSC2,
    "protocol": "screen",
    "aliases": DATA / "Model.csv.gz",
    "gene_info": DATA / "gene_info.tsv.gz",
    "drug_aliases": DATA / "drug_targets_gdsc.csv",
}
MAPK = "AZD6244", "PD-0325901", "PLX4720", "RAF265"


def transfer(folder: Path, **config: object) -> pd.DataFrame:
    snakemake(folder, "transfer", **TRAINING | config)
    return read_table(folder / "results/transfer/scores.tsv")


def platforms(folder: Path) -> None:
    """Each line is predicted by the fold that held it out, from RNA-seq and from its microarray."""
    drugs, rows = pd.read_csv(GDSC2, index_col=0).iloc[:, ::8], []
    drugs.to_csv(folder / "some_auc.csv")
    screen = {"response": folder / "some_auc.csv", "new_response": folder / "some_auc.csv"}
    for name in ("ccle_rnaseq_variable", "ccle_rnaseq_census"):
        theirs = transfer(folder, new_expression=DATA / f"{name}.tsv.gz", **screen)
        same_lines_and_genes(folder).to_csv(folder / "own.csv")
        ours = transfer(folder, new_expression=folder / "own.csv", **screen)
        scores = (f"{table[key].mean():.3f}" for table in (theirs, ours) for key in ("r", "r2"))
        rows.append((name, len(pd.read_csv(folder / "own.csv")), theirs.n.max(), *scores))
    print_table(["New samples", "Genes", "Lines", "r", "R²", "r, training platform", "R²"], rows)


def same_lines_and_genes(folder: Path) -> pd.DataFrame:
    out = Layout(folder / "results")
    cohort, samples = Cohort(out), read_npz(out.transfer.samples)
    table = pd.DataFrame(cohort.expression.T, cohort.genes, cohort.lines)
    return table.iloc[samples["genes"], samples["partner"][samples["partner"] >= 0]]


def screens(folder: Path) -> None:
    rnaseq, rows = DATA / "ccle_rnaseq_variable.tsv.gz", []
    cases = {
        "CCLE screen": (rnaseq, DATA / "CCLE_NP24.2009_Drug_data_2015.02.24.csv", {}),
        "PRISM": (rnaseq, DATA / "prism_secondary_auc.tsv.gz", {}),
        "Xenografts": (DATA / "pdxe_expression.tsv.gz", DATA / "pdxe_response.tsv", {}),
        "Patients": (
            DATA / "gse6434_expression.tsv.gz",
            DATA / "gse6434_response.tsv",
            {"drugs": "Docetaxel"},
        ),
    }
    for name, (expression, response, more) in cases.items():
        table = transfer(folder, new_expression=expression, new_response=response, **more)
        chance = 0.5 if table.auroc.notna().any() else 0
        means = table[["r", "spearman", "auroc", "lower", "upper", "agreement"]].mean().round(2)
        samples = read_table(folder / "results/transfer/predictions.tsv").drop_duplicates(
            "cell_line"
        )
        flagged = f"{samples.outside_training.sum()} of {len(samples)}"
        rows.append(
            (
                name,
                len(table),
                (table.lower > chance).sum(),
                *means,
                all_done(samples.harmonized),
                flagged,
            )
        )
    header = [
        "To",
        "Drugs",
        "Above chance",
        "r",
        "Spearman",
        "AUROC",
        "Lower",
        "Upper",
        "Screens agree",
        "Harmonized",
        "Flagged",
    ]
    print_table(header, rows)


def mutations(folder: Path) -> None:
    """On the stand-in study, with the RAF inhibitors that the paper's filter would drop."""
    config = STAND_IN | {"protocol": "screen", "methods": "ensemble", "compound_filter": False}
    config |= {"aliases": DATA / "Model.csv.gz", "drugs": f"[{','.join(MAPK)}]"}
    r = {}
    for name, more in (
        ("without", {}),
        ("with", {"mutations": DATA / "ccle_hotspot_mutations.tsv.gz"}),
    ):
        snakemake(
            folder, f"{name}/summary.tsv", f"{name}/biomarkers.tsv", results=name, **config | more
        )
        r[name] = read_table(folder / name / "summary.tsv").set_index("drug").mean_r.round(3)
    ranks = read_table(folder / "with/biomarkers.tsv").pivot(
        index="drug", columns="gene", values="rank"
    )
    ranks = ranks.reindex(
        columns=[f"{gene} [mutation]" for gene in ("BRAF", "KRAS", "NRAS", "HRAS")]
    )
    table = pd.DataFrame(r).join(ranks).reset_index()
    print_table(list(table.columns), table.to_numpy())


if __name__ == "__main__":
    for name in sys.argv[1:] or ["platforms", "screens", "mutations"]:
        with tempfile.TemporaryDirectory() as scratch:
            {"platforms": platforms, "screens": screens, "mutations": mutations}[name](
                Path(scratch)
            )
