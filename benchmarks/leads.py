"""Is the lead the textbook marker? python -m benchmarks.leads

Each screen is studied whole, with the stand-in expression and the CCLE's hotspot mutations. A pair
of drug and screen counts if one of its markers was measured. A drug with no lead is a miss.
"""

import logging
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_table, run_study
from benchmarks.runs import DATA, STAND_IN
from benchmarks.textbook_markers import MARKERS
from drugscreen.cohort.stored import Cohort, FeatureKind
from drugscreen.core.names import loose
from drugscreen.evaluate.leads import BY_MODEL, SEPARATOR
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

FEATURES = {
    "expression": STAND_IN["expression"],
    "mutations": DATA / "ccle_hotspot_mutations.tsv.gz",
    "aliases": DATA / "Model.csv.gz",
}
SCREENS = {
    "GDSC2": {"response": DATA / "gdsc2_auc_all.csv.gz"},
    "PRISM": {"response": DATA / "prism_secondary_auc.tsv.gz"},
    "CCLE": {"response": STAND_IN["response"]},
    "gCSI": {
        "response": DATA / "gcsi_gr_metrics.tsv.gz",
        "response_column": "GR_AOC",
        "average_over": "all",
    },
}
SHUFFLE_SEED = 100


def gene_of(feature: str) -> str:
    return feature.removesuffix(FeatureKind.MUTATION.suffix)


def pairs(out: Layout) -> pd.DataFrame:
    """A row for each drug that has a measured marker."""
    cohort, leads = Cohort(out), read_table(out.leads).set_index("drug")
    least_q = read_table(out.associations).query("found").groupby("drug").gene.first()
    markers = {loose(drug): {*genes} for drug, genes in MARKERS.items()}
    measured, rows = set(map(gene_of, cohort.genes.tolist())), []
    for drug in (one.label for one in cohort.drugs.values()):
        if known := markers.get(loose(drug), set()) & measured:
            lead, others = leads.gene.get(drug, ""), leads.alternatives.get(drug, "")
            row = {
                "drug": drug,
                "lead": lead,
                "is_marker": gene_of(lead) in known,
                "or_alternative": bool(known & set(map(gene_of, [lead, *others.split(SEPARATOR)]))),
                "by_model": leads.evidence.get(drug) == BY_MODEL,
                "least_q_is_marker": gene_of(least_q.get(drug, "")) in known,
            }
            rows.append(row)
    return pd.DataFrame(rows)


def shuffled(out: Layout, path: Path) -> Path:
    """The study's responses, with the lines shuffled for each drug."""
    cohort, rng = Cohort(out), np.random.default_rng(SHUFFLE_SEED)
    columns = {drug: rng.permutation(y) for drug, y in cohort.responses_by_label.items()}
    pd.DataFrame(columns, pd.Index(cohort.lines, name="cell_line")).to_csv(path)
    return path


def one_screen(name: str) -> tuple[pd.DataFrame, int, int]:
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        out = run_study(Path(scratch, "real"), **FEATURES, **SCREENS[name])
        response = shuffled(out, Path(scratch, "shuffled.csv"))
        noise = run_study(Path(scratch, "noise"), **FEATURES, response=response)
        counts = len(read_table(noise.leads)), len(read_table(noise.summary))
        return pairs(out).assign(screen=name), *counts


def figures(table: pd.DataFrame, false_leads: int, drugs: int) -> list[object]:
    by_model = table.is_marker[table.by_model]
    return [
        len(table),
        f"{table.is_marker.sum()} ({table.is_marker.mean():.0%})",
        table.or_alternative.sum(),
        f"{by_model.sum()} of {len(by_model)}",
        table.least_q_is_marker.sum(),
        f"{false_leads} of {drugs}",
    ]


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        results = dict(zip(SCREENS, pool.map(one_screen, SCREENS), strict=True))
    tables, false_leads, drugs = zip(*results.values(), strict=True)
    results["All"] = pd.concat(tables), sum(false_leads), sum(drugs)
    header = ["Screen", "Pairs", "The lead is the marker", "Or an alternative is"]
    header += ["Of leads over 0.9", "The gene of least q is", "Shuffled drugs with a lead"]
    print_table(header, [[name, *figures(*result)] for name, result in results.items()])
    misses = pd.concat(tables).query("not is_marker")[["screen", "drug", "lead"]]
    print_table(["Missed", "Drug", "Lead"], misses.to_numpy().tolist())
