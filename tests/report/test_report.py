"""One strict study, with awkward names and paths, from download to report and prediction."""

import html
import json
import os
import re
import shutil
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
from helpers import SMALL, run, serve, small_screen, snakemake, write_inputs
from matplotlib.image import imread

from drugscreen.store.tables import read_table

pytestmark = pytest.mark.xdist_group("report")
DRUGS = ["<b>x", "=1+1", "A/B, 2:1", r"$\β$ $(touch oops)", "abc", "ABC"]
RESULTS = "my 'results' $(touch oops)"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    expression, response = small_screen(DRUGS)
    write_inputs(folder / "in {put}", expression.rename(index={"G0": "<i>gene"}), response)
    config = SMALL | {"protocol": "strict", "methods": "bayes_enet,horseshoe,tissue_mean"}
    config |= {"folds": "1,2", "horseshoe_sweeps": 4, "horseshoe_burn_in": 0, "n_mu_dense": 4}
    config |= {"results": RESULTS, "label": "<script>alert(1)</script>", "figure_dpi": 60}
    with serve(folder=folder / "in {put}") as address:
        config |= {"expression": f"{address}/expression.csv", "response": "in {put}/response.csv"}
        config |= {"platform": f"{address}/absent"}
        assert "45 cell lines matched" in snakemake(folder, "check", **config)
        assert not (folder / RESULTS / "fits").exists()
        snakemake(folder, "all", "drug_figures", **config)
    return folder, config


def test_names_keep_their_spelling_and_run_nothing(study):
    results = study[0] / RESULTS
    for table in ("summary", "predictions", "biomarkers", "data/drugs"):
        assert set(read_table(results / f"{table}.tsv").drug) == set(DRUGS)
    assert not list(study[0].rglob("oops"))
    predictions = read_table(results / "predictions.tsv")
    assert set(predictions.method[predictions.lower.notna()]) == {"bayes_enet"}


def test_the_workbook_holds_the_tables_and_no_formula(study):
    book = openpyxl.load_workbook(study[0] / RESULTS / "tables.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= set("snb")
    summary = read_table(study[0] / RESULTS / "summary.tsv")
    rows = list(book["summary"].values)[1:]
    assert [row[0] for row in rows] == list(summary.drug)
    assert [row[2] for row in rows] == pytest.approx(list(summary.median_r))


def test_every_figure_is_drawn_as_png_and_pdf(study):
    figures = list((study[0] / RESULTS / "figures").rglob("*.png"))
    assert len(figures) == 5 + 2 * len(DRUGS)
    for path in figures:
        assert imread(path)[..., :3].std() > 0.05
        assert path.with_suffix(".pdf").read_bytes().startswith(b"%PDF")


PROBE = """<iframe src="report.html" style="width: {}px; border: 0"></iframe><pre></pre><script>
onload = () => {{
  const page = frames[0].document;
  page.querySelectorAll("details").forEach(part => part.open = true);
  document.querySelector("pre").textContent = JSON.stringify({{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: [...page.images].map(image => image.naturalWidth > 0 && image.src.startsWith("data:")),
    injected: page.querySelectorAll("b, i, script, link").length,
    dead: [...page.links].filter(link => !page.getElementById(link.hash.slice(1))).length,
    drugs: [...page.querySelectorAll(".drug strong")].map(name => name.textContent),
    text: page.body.innerText,
  }});
}};</script>"""


@pytest.mark.parametrize("width", [1280, 360])
def test_the_report_in_chromium(study, tmp_path, width):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (browser or os.environ.get("REQUIRE_SHARED")):
        pytest.skip("needs Chromium on the PATH")
    shutil.copy(study[0] / RESULTS / "report.html", tmp_path)  # alone, as if sent by mail
    (tmp_path / "probe.html").write_text(PROBE.format(width))
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}/p"]
    dom = run([*command, (tmp_path / "probe.html").as_uri()], tmp_path)
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.DOTALL)[1]))

    assert (seen["overflow"], seen["injected"], seen["dead"]) == (0, 0, 0)
    assert seen["images"] == [True] * (2 + len(DRUGS))
    assert set(seen["drugs"]) == set(DRUGS)
    for phrase in (
        "<script>alert(1)</script>",
        "<i>gene",
        "Over 6 drugs",
        "kept as different drugs: 'abc', 'ABC'",
        "45 cell lines matched",
        "12 of 36 fits did not converge",
        "conditional on the selected genes, μ and τ",
        "prediction intervals of Bayesian elastic net",
    ):
        assert phrase in seen["text"]


def test_train_then_predict(study):
    folder, config = study
    snakemake(folder, "train", **config | {"methods": "null"})
    command = [Path(sys.executable).with_name("drugscreen"), "predict", f"{RESULTS}/models"]
    run([*command, "in {put}/expression.csv", "-o", "new.tsv"], folder)
    table = read_table(folder / "new.tsv")
    assert table.groupby("drug").upper.count().to_dict() == dict.fromkeys(DRUGS, 45)


def test_snakemakes_own_report_has_captions(study, tmp_path):
    folder, config = study
    snakemake(folder, "--report", tmp_path / "report.zip", **config)
    with zipfile.ZipFile(tmp_path / "report.zip") as archive:
        assert b"A constant prediction scores" in archive.read("report/report.html")
        assert any(name.endswith("figure3a.png") for name in archive.namelist())
