"""A study that is fetched from GEO gets NCBI's symbols. Nothing here contacts either."""

import re

import pytest
from helpers import make_cohort, small_screen
from mirror import mirror

from drugscreen.cohort.annotation import annotate
from drugscreen.cohort.genes import brainarray_ids
from drugscreen.datasets.locations import symbol_source
from drugscreen.report.methods_text import credits_of
from drugscreen.samples.prepared import prepare
from drugscreen.settings import load_settings
from drugscreen.store.tables import read_table


@pytest.fixture
def annotated(shared, tmp_path, monkeypatch):
    """Annotates two of the paper's probes, with its platform record and this mirror of NCBI."""
    expression, response = small_screen()
    plan = make_cohort(tmp_path, expression.rename({"G0": "10253_at", "G1": "1728_at"}), response)
    settings = load_settings({"platform": shared / "data/GPL15308.txt", "download_retries": 0})

    def run(folder):
        with mirror(folder, tmp_path / "cache") as (environment, _):
            for name, value in environment.items():
                monkeypatch.setenv(name, value)
            annotate(plan.out, settings)
        return read_table(plan.out.annotation)[:2], credits_of(plan.out, settings)

    return run


def test_the_papers_probes_get_symbols_by_default(annotated, shared, tmp_path):
    (tmp_path / "Homo_sapiens.gene_info.gz").symlink_to(shared / "data/gene_info.tsv.gz")
    genes, credits = annotated(tmp_path)
    assert list(genes.symbol) == ["SPRY2", "NQO1"]
    assert [credit.data.title for credit in credits] == ["NCBI Gene"]


def test_a_failure_to_fetch_them_only_warns(annotated, tmp_path, caplog):
    genes, credits = annotated(tmp_path)
    assert (list(genes.entrez_id), list(genes.symbol), credits) == (["10253", "1728"], ["", ""], [])
    assert "no annotation from `gene_info`" in caplog.text


@pytest.mark.parametrize("config", [{"expression": "series_matrix.txt"}, {"platform": None}])
def test_nothing_is_fetched_for_a_users_file_or_without_a_platform(config):
    assert symbol_source(load_settings(config)) is None


def test_every_id_of_the_papers_platform_gives_the_entrez_id_in_its_record(shared):
    record = (shared / "data/GPL15308.txt").read_text().splitlines()
    stated = dict(row.split("\t")[:2] for row in record if re.match(r"\d+_at\t", row))
    assert len(stated) == 18_926
    assert brainarray_ids(list(stated)) == stated


@pytest.mark.parametrize("ids", [["1053_at", "117_at", "1007_s_at"], ["1053_at", "200000_at"]])
def test_affymetrixs_own_ids_are_no_entrez_ids(ids):
    assert brainarray_ids(ids) == {}


def test_the_papers_probes_match_new_samples_symbols_with_no_platform_record(shared, tmp_path):
    expression, response = small_screen(genes=3)
    expression.set_axis(["SPRY2", "NQO1", "A2M"]).rename_axis("gene").to_csv(tmp_path / "new.csv")
    probes = expression.set_axis(["10253_at", "1728_at", "2_at"]).rename_axis("ID_REF")
    config = {"new_expression": tmp_path / "new.csv", "gene_info": shared / "data/gene_info.tsv.gz"}
    plan = make_cohort(tmp_path, probes, response, **config)
    prepare(plan.out, plan.settings)
    matched = read_table(plan.out.transfer.genes).set_index("gene").new_gene
    assert matched.to_dict() == {"10253_at": "SPRY2", "1728_at": "NQO1", "2_at": "A2M"}
