"""Whether each line is what its label says, and what a reference adds."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort

from drugscreen.cohort.stored import CohortDescription
from drugscreen.core.notes import Code
from drugscreen.store.tables import read_table

RNG = np.random.default_rng(0)
NAMES, GENES = [f"L{i}" for i in range(120)], [f"G{j}" for j in range(300)]
THEIRS = pd.DataFrame(RNG.normal(7, 1, (300, 120)), GENES, NAMES)
THEIRS["L100"] = THEIRS.L5 + RNG.normal(0, 0.2, 300)  # from one patient
OURS = 0.7 * THEIRS + RNG.normal(0, 0.3, THEIRS.shape) + RNG.normal(0, 1, (300, 1))


def checked(folder, ours, **config):
    THEIRS.to_csv(folder / "theirs.csv")
    THEIRS[:3].T.add_prefix("Drug").to_csv(folder / "reference.csv")
    screen = pd.DataFrame({"cell_line": ours.columns, "drug": "A", "AUC": ours.iloc[0]})
    files = {"reference": folder / "reference.csv", "reference_expression": folder / "theirs.csv"}
    return make_cohort(folder, ours, screen, protocol="screen", **files | config).out


@pytest.mark.parametrize("lines", [20, 45])
def test_swaps_are_named_and_relatives_are_not(tmp_path, lines):
    ours = OURS.iloc[:, :lines].rename(columns={"L0": "L1", "L1": "L0"})
    stranger = OURS.mean(axis=1) + np.random.default_rng(1).normal(0, 0.7, 300)
    out = checked(tmp_path, ours.assign(L2=stranger, L5=OURS.L100, Mine=OURS.L90))
    table = read_table(out.identity).set_index("cell_line")
    assert list(table.index[table.suspect]) == ["L0", "L1", "L2"]
    assert list(table.best_match[["L0", "L1", "L5", "Mine"]]) == ["L1", "L0", "L100", "L90"]
    assert list(table.finding[["L2", "L3", "L5", "Mine"]]) == [
        "unlike its namesake",
        "confirmed",
        "matches a similar line",
        "no namesake, but matches a line",
    ]
    assert "'L0 looks like L1'" in out.check.read_text()


def test_expression_that_tells_nothing_accuses_no_line(tmp_path):
    noise = pd.DataFrame(np.random.default_rng(2).normal(7, 1, (300, 45)), GENES, NAMES[:45])
    assert set(read_table(checked(tmp_path, noise).identity).finding) == {"cannot tell"}


def test_a_reference_without_its_expression_is_warned_of(tmp_path):
    def warnings(out):
        return [n for n in CohortDescription.read(out.cohort).warnings if n.code is Code.REFERENCE]

    assert warnings(checked(tmp_path, OURS.iloc[:, :45])) == []
    out = checked(tmp_path, OURS.iloc[:, :45], reference_expression=None)
    (said,) = warnings(out)
    assert "adds only 0 lines" in said
    assert "45 of its 120 lines have expression. Give theirs as `reference_expression`" in said


def test_a_references_genes_match_through_gene_info(tmp_path):
    ids = [f"ENSG{j:011}" for j in range(300)]
    info = pd.DataFrame({"GeneID": range(300), "Symbol": GENES, "dbXrefs": ids})
    info.assign(dbXrefs="Ensembl:" + info.dbXrefs).to_csv(tmp_path / "info", sep="\t", index=False)
    out = checked(tmp_path, OURS.iloc[:, :20].set_axis(ids), gene_info=tmp_path / "info")
    assert set(read_table(out.identity).finding) == {"confirmed"}


def test_real_swaps_are_found_across_platforms(tmp_path, shared):
    data = shared / "data"
    rnaseq = pd.read_csv(data / "ccle_rnaseq_census.tsv.gz", sep="\t", index_col=0)
    swapped = rnaseq.columns[:40]
    rnaseq = rnaseq.rename(columns=dict(zip(swapped, swapped[::-1], strict=True)))
    out = checked(
        tmp_path,
        rnaseq,
        reference=data / "gdsc2_auc.csv",
        reference_expression=data / "standin_series_matrix.txt.gz",
        aliases=data / "Model.csv.gz",
    )
    table = read_table(out.identity).query("namesake != ''")
    suspected = table.groupby(table.cell_line.isin(swapped)).suspect.mean().to_dict()
    assert suspected[True] >= 0.9
    assert suspected[False] <= 0.02
