import pandas as pd
import pytest
from helpers import serve, snakemake
from matplotlib.image import imread

from drugscreen.store.tables import read_table

pytestmark = pytest.mark.slow


def test_the_stand_in_studys_medians_are_those_of_a_separate_implementation(shared, tmp_path):
    """It had other folds, which move a drug's median by up to 0.1. The drugs are its first four."""
    theirs = pd.read_table(shared / "reference/standin_study.tsv").query("protocol == 'paper'")
    drugs, methods = theirs.drug.unique()[:4], ["bayes_enet", "ml_enet", "ridge"]
    snakemake(
        tmp_path,
        "results/replication.tsv",
        expression=shared / "data/standin_series_matrix.txt.gz",
        response=shared / "data/standin_supplement.xls",
        drugs=f"[{','.join(drugs)}]",
        methods=",".join(methods),
    )
    both = read_table(tmp_path / "results/summary.tsv").merge(theirs, on=["drug", "method"])
    assert len(both) == len(drugs) * len(methods)
    assert list(both.median_r_x) == pytest.approx(list(both.median_r_y), abs=0.1)
    claims = read_table(tmp_path / "results/replication.tsv")
    assert set(claims.study) == {"other data than the paper's"}


def test_the_stand_in_study_from_a_server_finds_the_known_biomarkers(shared, tmp_path):
    with serve(folder=shared / "data") as address:
        config = {
            "expression": f"{address}/standin_series_matrix.txt.gz",
            "response": f"{address}/standin_supplement.xls",
            "protocol": "strict",
            "drugs": "[Topotecan,17-AAG]",
            "folds": 1,
        }
        log = snakemake(tmp_path, "results/biomarkers.tsv", **config)
    assert "368 cell lines matched" in log
    top = read_table(tmp_path / "results/biomarkers.tsv").query("rank <= 10")
    assert {("Topotecan", "SLFN11"), ("17-AAG", "NQO1")} <= set(
        zip(top.drug, top.gene, strict=True)
    )


def test_gdsc2_runs_every_drug_from_two_paths(shared, tmp_path):
    data = shared / "data"
    paths = {
        "expression": data / "standin_series_matrix.txt.gz",
        "response": data / "gdsc2_auc.csv",
    }
    snakemake(tmp_path, "results/summary.tsv", folds=1, **paths)
    summary = read_table(tmp_path / "results/summary.tsv")
    drugs = pd.read_csv(paths["response"]).DRUG_NAME
    assert summary.groupby("drug").median_r.count().to_dict() == dict.fromkeys(drugs, 5)
    assert summary.median_r.mean() > 0.4


def test_the_papers_other_figures(shared, tmp_path):
    snakemake(tmp_path, "paper_figures", leukemia=shared / "data/leukemia_small.csv", figure_dpi=50)
    for name in ("figure1", "figure2", "figureS1"):
        assert imread(tmp_path / f"results/figures/{name}.png")[..., :3].std() > 0.05
