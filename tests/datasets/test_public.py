"""Public sets by name, from a loopback copy in their published layouts."""

import hashlib
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_frames, make_cohort
from mirror import invented, mirror, write_mirror
from numpy.testing import assert_allclose

from drugscreen import cli
from drugscreen.core.notes import InputError
from drugscreen.datasets import cache
from drugscreen.datasets.catalog import PUBLIC_FILES, SETS, with_public_sets
from drugscreen.datasets.public import path_for, provide
from drugscreen.settings import load_settings
from drugscreen.store.tables import read_table

EXPRESSION, AUC = invented(drugs=3)
EXPRESSION.loc["SILENT"] = 0.1
QUICK = load_settings({"download_retries": 0})
MODELS = PUBLIC_FILES["gdsc2:models"]


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    write_mirror(folder := tmp_path_factory.mktemp("published"), EXPRESSION, AUC)
    return folder


@pytest.fixture
def asked(published, tmp_path, monkeypatch):
    with mirror(published, tmp_path / "cache") as (environment, asked):
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        yield asked


def data_command(monkeypatch, capsys, *sets):
    monkeypatch.setattr(sys, "argv", ["drugscreen", "data", *sets])
    assert cli.main() == 0
    return capsys.readouterr().out


def test_data_lists_the_sets_and_fetches_each_file_once(asked, monkeypatch, capsys):
    listed = data_command(monkeypatch, capsys)
    assert (listed.count("not fetched"), asked) == (len(PUBLIC_FILES), [])
    assert SETS["gdsc2"].citation in listed
    said = data_command(monkeypatch, capsys, "gdsc2")
    assert said.count("ready since") == 4
    assert "is not the published file" in said
    data_command(monkeypatch, capsys, "fetch", "GDSC2")
    probe = PUBLIC_FILES["gdsc2:expression"].name  # to see whether the server sends parts
    assert sorted(asked) == sorted([probe, *(file.name for file in SETS["gdsc2"].files)])
    assert not list(cache.download_path(MODELS).parent.iterdir())


def test_a_named_screen_is_the_published_numbers_with_tissues(asked, tmp_path):
    for file in SETS["gdsc2"].files:
        provide(file, QUICK)
    plan = make_cohort(tmp_path, "gdsc2", "gdsc2")
    expression, responses = cohort_frames(plan)
    assert_allclose(expression, EXPRESSION.drop("SILENT")[expression.columns], atol=0.005)
    assert_allclose(responses, AUC.loc[responses.index], atol=1e-6)
    assert set(read_table(plan.out.cell_lines).tissue) == {"Lung", "Skin", "Large Intestine"}
    assert "is not the published file" in plan.out.check.read_text()
    _, ic50s = cohort_frames(make_cohort(tmp_path, "gdsc2", "gdsc2", response_column="ln IC50"))
    assert_allclose(ic50s, 10 * responses - 5, atol=1e-5)

    ours = EXPRESSION.iloc[:, :20].set_axis([f"ACH-9{i:05}" for i in range(20)], axis=1)
    screen = pd.DataFrame({"cell_line": ours.columns, "drug": "A", "AUC": np.arange(20)})
    plan = make_cohort(tmp_path, ours, screen, protocol="screen", reference="gdsc2")
    assert "90 profiled lines, of which 20 are in this screen" in plan.out.check.read_text()
    assert list(read_table(plan.out.identity).best_match) == list(EXPRESSION.columns[:20])


def test_a_name_brings_its_set_and_yields_to_the_users_own(tmp_path, monkeypatch):
    def completed(**config):
        return with_public_sets(load_settings(config))

    settings = completed(reference="GDSC1", aliases="mine.csv", drug_targets="targets.csv")
    assert (settings.reference_expression, settings.tissues) == ("gdsc1:expression", "gdsc1:models")
    assert (settings.aliases, settings.drug_targets) == ("mine.csv", "targets.csv")
    assert dict(with_public_sets(settings)) == dict(settings)
    assert dict(completed()) == dict(load_settings({}))
    with pytest.raises(InputError, match="It can be given for: gene_info"):
        completed(reference="ncbi")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gdsc2").touch()
    assert completed(reference="gdsc2").reference == "gdsc2"


def test_a_damaged_cache_is_fetched_again(asked):
    path = path_for("gene_info", Path("ncbi"))
    whole = path.read_bytes()
    path.write_bytes(whole[:-9])
    provide(PUBLIC_FILES["ncbi:genes"], QUICK)
    assert (path.read_bytes(), len(asked)) == (whole, 2)


def test_studies_that_start_together_fetch_once(asked):
    with ThreadPoolExecutor(4) as pool:
        receipts = list(pool.map(lambda _: provide(MODELS, QUICK), range(4)))
    assert (len(set(receipts)), asked) == (1, [MODELS.name])


def test_the_publishers_file_must_have_its_checksum_or_be_put_there_by_hand(asked, published):
    content = (published / MODELS.name).read_bytes()
    file = replace(MODELS, url=cache.address_of(MODELS), sha256="0" * 64)
    with pytest.raises(
        InputError, match=f"(?s)its sha256 is.*save it as {cache.download_path(file)}"
    ):
        provide(file, QUICK)
    cache.download_path(file).write_bytes(content)
    receipt = provide(file, QUICK)
    assert "by hand, and is not the published file" in receipt.caveat(file)
    assert receipt.caveat(replace(file, sha256=hashlib.sha256(content).hexdigest())) is None
    assert cache.download_path(file).read_bytes() == content
