"""Servers that have moved, cut off, or send something else."""

import hashlib
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from helpers import SMALL, cohort_frames, make_cohort, small_screen, snakemake, write_inputs
from mirror import invented, ranged_mirror, write_mirror
from numpy.testing import assert_allclose

from drugscreen.core.notes import InputError
from drugscreen.datasets import cache
from drugscreen.datasets.catalog import PUBLIC_FILES, SETS, Address
from drugscreen.datasets.public import provide
from drugscreen.datasets.secrets import hidden
from drugscreen.readers.expression import read_expression
from drugscreen.settings import Options, load_settings

EXPRESSION, AUC = invented(drugs=3)
RNASEQ, MODELS = PUBLIC_FILES["gdsc2:expression"], PUBLIC_FILES["gdsc2:models"]
QUICK = load_settings({"download_backoff": 0.001, "download_retries": 2})
WRONG = "0" * 64


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    write_mirror(folder := tmp_path_factory.mktemp("published"), EXPRESSION, AUC, moved=True)
    return folder


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DRUGSCREEN_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def at(monkeypatch):
    """Gives a public file whose only addresses are on loopback, and which no mirror overrides."""

    def file_at(file, first, second, sha256=None, **more):
        monkeypatch.delenv("DRUGSCREEN_MIRROR", raising=False)
        second = Address(f"{second}/{file.name}", sha256)
        return replace(file, url=f"{first}/{file.name}", second=second, sha256=sha256, **more)

    return file_at


def member_of(published):
    with zipfile.ZipFile(published / RNASEQ.name) as archive:
        entry = archive.getinfo(RNASEQ.member)
        return entry.compress_size, hashlib.sha256(archive.read(entry)).hexdigest()


def cached_expression():
    return read_expression(cache.cached_path(RNASEQ), Options()).values


@pytest.mark.parametrize("cut_after", [None, 1000])
def test_only_the_member_is_fetched_however_often_it_is_cut(published, at, cut_after):
    packed, checksum = member_of(published)
    with ranged_mirror(published, cut_after) as (address, sent):
        file = at(RNASEQ, address, address, WRONG, member_sha256=checksum)
        assert provide(file, QUICK).caveat(file) is None
    assert_allclose(cached_expression(), EXPRESSION, atol=0.005)
    assert packed > 10 * 1000
    assert packed < sum(size for _, size in sent) < packed + 1000
    assert not list(cache.download_path(RNASEQ).parent.iterdir())


def test_a_whole_file_that_is_getting_on_is_not_given_up(published, at):
    size = (published / MODELS.name).stat().st_size
    with ranged_mirror(published, cut_after=size // 12) as (address, sent):
        provide(at(MODELS, address, address), QUICK)
    assert (len(sent) >= 12, sum(size for _, size in sent)) == (True, size)


def test_one_that_is_not_is_given_up(published, at):
    with ranged_mirror(published, cut_after=0) as (address, sent), pytest.raises(InputError):
        provide(at(MODELS, address, address), QUICK)
    assert len(sent) == 2 * (1 + QUICK.download_retries)


@pytest.mark.parametrize("file", [RNASEQ, MODELS], ids=["member", "whole"])
def test_a_wrong_checksum_is_fetched_once(published, at, file):
    with ranged_mirror(published) as (address, sent), pytest.raises(InputError, match="sha256 is"):
        provide(at(file, address, address, WRONG, member_sha256=WRONG), QUICK)
    assert sum(size > 1000 for _, size in sent) == 1
    assert not list(cache.download_path(file).parent.iterdir())


@pytest.mark.parametrize(
    "reply", [None, "<center><h1>Gone</h1></center>\n<hr>\n", "Sorry,\nwe have moved,\nby,by,by\n"]
)
def test_the_second_address_serves_if_the_first_has_no_such_table(published, tmp_path, at, reply):
    if reply:
        (tmp_path / MODELS.name).write_text(reply)
    with ranged_mirror(tmp_path) as (first, _), ranged_mirror(published) as (second, _):
        with pytest.raises(InputError, match="Fetch it by hand"):
            provide(at(MODELS, first, first), QUICK)
        assert not cache.downloaded(MODELS)
        file = at(MODELS, first, second)
        assert (provide(file, QUICK).source, provide(file, QUICK).caveat(file)) == (
            hidden(file.second.url),
            None,
        )


def test_the_second_addresss_screen_and_expression_that_is_logged(published, tmp_path, monkeypatch):
    folder = shutil.copytree(published, tmp_path / "newer")
    write_mirror(folder, np.log2(1 + EXPRESSION), AUC, moved=True)  # so its "TPM" are EXPRESSION
    with ranged_mirror(folder) as (address, _):
        monkeypatch.setenv("DRUGSCREEN_MIRROR", address)
        for file in SETS["gdsc2"].files:
            provide(file, QUICK)
    plan = make_cohort(tmp_path, "gdsc2", "gdsc2", log_expression=True)
    expression, responses = cohort_frames(plan)
    assert_allclose(expression, EXPRESSION[expression.columns], atol=0.006)
    assert_allclose(responses, AUC.loc[responses.index], atol=1e-6)
    assert "not understood" not in plan.out.check.read_text()


@pytest.mark.slow
def test_a_users_url_that_gave_no_table_is_fetched_again(tmp_path):
    files = write_inputs(tmp_path / "served", *small_screen())
    (tmp_path / "served/screen.csv").write_text("Sorry, we are busy\nTry again, later\n")
    with ranged_mirror(tmp_path / "served") as (address, _):
        config = SMALL | files | {"response": f"{address}/screen.csv"}
        assert "screen.csv is not kept" in snakemake(tmp_path, "check", ok=False, **config)
        shutil.copy(files["response"], tmp_path / "served/screen.csv")
        assert "45 cell lines matched" in snakemake(tmp_path, "check", **config)
