"""What reruns, and that it gives the same numbers. Each test starts from one finished study."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from base64 import b64encode

import pytest
from helpers import (
    ROOT,
    SMALL,
    fit_dates,
    remedy_in,
    small_screen,
    snakemake,
    snakemake_command,
    write_inputs,
)
from numpy.testing import assert_equal

from drugscreen.store.files import read_npz, sha256
from drugscreen.store.tables import read_table

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("reruns")]
METHODS = ("bayes_enet", "ridge", "bayes_lasso")


def fits(drugs="AB", folds=(1, 2, 3), methods=METHODS):
    return {f"{d}/fold{k}/{m}" for d in drugs for k in folds for m in methods}


class Study:
    """Runs a copy of the code, so that the tests can edit it."""

    def __init__(self, folder):
        self.folder, self.code, self.results = folder, folder / "code", folder / "results"
        for part in ("src", "workflow", "config", "envs", "profiles"):
            shutil.copytree(ROOT / part, self.code / part)
        shutil.copy(ROOT / "Snakefile", self.code)
        self.config = SMALL | write_inputs(folder, *small_screen())
        self.config |= {"methods": ",".join(METHODS), "snakefile": self.code / "Snakefile"}

    def __call__(self, *args, **config):
        return snakemake(self.folder, *args, **self.config | config)

    def stored(self, results="results"):
        folder = self.folder / results / "fits"
        found = {str(p.relative_to(folder))[:-4]: read_npz(p) for p in folder.rglob("*.npz")}
        return {name: fit | {"seconds": 0} for name, fit in found.items()}

    def refits(self, *args, **config):
        """The fits that a run writes; by default a run up to the summary."""
        before = fit_dates(self.results)
        self.said = self(*args or ["results/summary.tsv"], **config)
        written = dict(fit_dates(self.results).items() - before.items())
        return {name.removeprefix("fits/") for name in written}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("reruns"))
    assert study.refits("all") == fits() | {"models/A/bayes_enet", "models/B/bayes_enet"}
    return study, shutil.copytree(study.folder, tmp_path_factory.mktemp("kept") / "study")


@pytest.fixture
def study(finished):
    study, kept = finished
    shutil.rmtree(study.folder)
    shutil.copytree(kept, study.folder)
    return study


def test_a_finished_study_has_nothing_to_do_and_a_record(study):
    assert "Nothing to be done" in study()
    record = json.loads(min(study.results.glob("runs/*.json")).read_text())
    assert (record["status"], record["config"]["n_genes"]) == ("finished", 20)
    assert record["inputs"]["response"]["sha256"] == sha256(study.folder / "response.csv")
    assert {"python", "numpy", "snakemake"} <= record["versions"].keys()


@pytest.mark.parametrize(
    ("change", "refitted"),
    [
        ({"lasso_sweeps": 500}, fits(methods=["bayes_lasso"])),
        ({"tau_max": 1e5}, fits(methods=["bayes_enet"])),
        ({"seed": 2}, fits()),
    ],
)
def test_a_setting_refits_just_what_depends_on_it(study, change, refitted):
    before = sha256(study.results / "predictions.tsv")
    assert study.refits(**change) == refitted
    assert sha256(study.results / "predictions.tsv") != before


def test_a_dry_run_says_what_is_due_and_changes_nothing(study):
    log = study("--dry-run", figure_font_size=12)
    assert "rule report" in log
    assert "checkpoint aggregate" not in log
    assert re.search(r"\nrun_samplers +6\n", study("-n", lasso_sweeps=500))
    assert "Nothing to be done" in study()


def test_a_revision_refits_its_method_and_a_comment_nothing(study):
    source = study.code / "src"
    edit(source / "saddlenet/kernels/loader.py", "\nimport", "\n# a comment\nimport")
    (source / "drugscreen/models/baselines.py~").write_text("an editor's copy")
    (study.code / "workflow/scripts/fit.py").touch()  # as a new installation does
    assert "Nothing to be done" in study()
    edit(source / "drugscreen/models/registry.py", "seconds=0.1", "seconds=0.1, revision=9")
    assert study.refits() == fits(methods=["ridge"])


def test_a_new_method_is_one_file_and_one_line(study):
    folder = study.code / "src/drugscreen/models"
    shutil.copy(folder / "baselines.py", folder / "mine.py")
    entry = '"mine": Method("Mine", "mine:fit_ridge", keys_of("genes ridge")),'
    edit(folder / "registry.py", "\n}", f"\n    {entry}\n}}")
    assert study.refits(methods="ridge,mine", drugs="A", folds=2) == fits(
        "A", [2], ["ridge", "mine"]
    )
    assert read_table(study.results / "summary.tsv").median_r.nunique() == 1


def test_narrowing_keeps_every_fit_and_widening_again_makes_none(study):
    assert not study.refits(drugs="[B]", folds="[2,3]", methods="[ridge]")
    assert len(read_table(study.results / "scores.tsv")) == 2
    assert "to 1 of 2 drugs, 2 of 3 folds, 1 of 3 methods" in study.said
    assert "run again without `drugs`, `folds`, `methods` to get the whole back" in study.said
    assert not study.refits()
    assert "narrows" not in study.said
    assert len(read_table(study.results / "scores.tsv")) == 18


def test_a_deleted_or_damaged_fit_is_refitted_with_its_job_to_the_same_numbers(study):
    before = study.stored()
    (study.results / "fits/B/fold2/bayes_lasso.npz").unlink()
    assert study.refits("all") == {"B/fold2/bayes_lasso"}
    (study.results / "fits/A/fold1/bayes_enet.npz").write_bytes(b"PK")
    assert "is damaged" in (said := study(ok=False))
    assert study.refits("all", *remedy_in(said)) == {"A/fold1/bayes_enet"}
    assert_equal(study.stored(), before)


def test_forcerun_refits_what_the_run_names_and_only_once(study):
    narrow = {"drugs": "B", "folds": 3}
    forced = (
        "results/summary.tsv",
        "--forcerun",
        "tune_elastic_net",
        "fit_baselines",
        "run_samplers",
    )
    assert study.refits(*forced, **narrow) == fits("B", [3])
    assert "Nothing to be done" in study("results/summary.tsv", **narrow)
    assert study.refits("train", "-pF", drugs="A", methods="ridge") == {"models/A/ridge"}


def test_redoing_a_piece_refits_it_alone_and_leaves_the_study_whole(study):
    before, summary = study.stored(), read_table(study.results / "summary.tsv")
    piece = [path.relative_to(study.folder) for path in study.results.glob("fits/B/fold3/*")]
    # The job of a quick method has all of a drug's folds.
    assert study.refits("--forcerun", *piece) == fits("B", [3]) | fits("B", methods=["ridge"])
    assert_equal(study.stored(), before)
    assert_equal(list(read_table(study.results / "summary.tsv").r), list(summary.r))
    assert {path.stem for path in study.results.glob("figures/drugs/*.png")} == {"A", "B"}
    assert "rule report" in study.said
    assert "Nothing to be done" in study()


def test_a_touched_input_redoes_nothing(study):
    for name in ("expression.csv", "response.csv"):
        (study.folder / name).touch()
    assert "Nothing to be done" in study()


def test_the_report_opens_with_figure_3_and_the_claims(study):
    page = (study.results / "report.html").read_text()
    assert re.findall(r'<img [^>]*alt="([^:"]*)', page)[:2] == ["Figure 3a", "Figure 3b to d"]
    assert page.index("Did it replicate?") < page.index("Which drugs?")
    assert "reproduced" not in page
    best = read_table(study.results / "summary.tsv").query("method == 'bayes_enet'")
    (drawn,) = study.results.glob("figures/figure3bcd/*.png")
    assert drawn.stem == best.drug[best.median_r.idxmax()]


def test_figure_3_follows_the_best_drug_when_that_changes(study):
    (drawn,) = study.results.glob("figures/figure3bcd/*.png")
    expression, response = small_screen()
    spoilt = response.AUC.mask(response.drug == drawn.stem, response.AUC[::-1].to_numpy())
    write_inputs(study.folder, expression, response.assign(AUC=spoilt))
    log = study(methods="bayes_enet")
    (other,) = {"A", "B"} - {drawn.stem}
    assert re.findall(r"rule dense_grid:.*?drug=(\w)", log, re.DOTALL)[-1] == other
    assert (
        b64encode(drawn.with_stem(other).read_bytes())
        in (study.results / "report.html").read_bytes()
    )


def test_one_drugs_figure_is_a_target_and_the_others_go_with_their_drugs(study):
    figures = study.results / "figures/drugs"
    drawn = (figures / "B.png").read_bytes()
    (figures / "B.png").unlink()
    assert "rule report" not in study("results/figures/drugs/B.png")
    assert (figures / "B.png").read_bytes() == drawn
    assert "Nothing to be done" in study()
    study(drugs="A", methods="ridge")
    assert {path.name for path in figures.glob("[!.]*")} == {"A.png", "A.pdf"}
    assert not (study.results / "kept").exists()


def test_a_mistyped_file_is_an_error_though_old_results_are_there(study):
    for key in ("expression", "response", "drug_targets"):
        assert "typo.csv, which is not a file" in study("-n", ok=False, **{key: "typo.csv"})


def test_one_fit_can_be_forced_or_made_alone(study):
    before, name = study.stored(), "A/fold3/bayes_lasso"
    assert study.refits(f"results/fits/{name}.npz", "--force") == {name}
    assert_equal(study.stored(), before)
    # In a screen without the other drug, and in another order.
    expression, response = small_screen()
    inputs = write_inputs(study.folder / "one", expression, response[response.drug == "A"][::-1])
    study(*(f"alone/fits/{n}.npz" for n in fits("A", [3])), results="alone", **inputs)
    expected = fits("A", [3]) | fits("A", methods=["ridge"])
    assert_equal(study.stored("alone"), {name: before[name] for name in expected})


def test_a_killed_run_resumes_with_the_same_results(study):
    config = study.config | {"results": "killed", "drugs": "A"}
    command = snakemake_command("killed/summary.tsv", **config)
    with subprocess.Popen(
        command, cwd=study.folder, stderr=subprocess.DEVNULL, start_new_session=True
    ) as job:
        while job.poll() is None and len(list(study.folder.glob("killed/benchmarks/*/A/*"))) < 3:
            time.sleep(0.002)
        os.killpg(job.pid, signal.SIGKILL)
    assert 0 < len(study.stored("killed")) < 9
    study("--unlock", **config)
    made = fit_dates(study.folder / "killed")
    study("killed/summary.tsv", **config)
    assert made.items() & fit_dates(study.folder / "killed").items()
    assert_equal(
        study.stored("killed"), {n: f for n, f in study.stored().items() if n in fits("A")}
    )


def test_an_unknown_drug_names_the_choices(study):
    assert "Unknown drug 'C'. Valid choices: A, B." in study("--dry-run", drugs="C", ok=False)
    assert "write 'drugs=[A,B]'" in study("--dry-run", drugs="A,B", ok=False)


def test_corrected_data_with_an_older_date_refit_only_their_drug(study):
    expression, response = small_screen()
    response.loc[50, "AUC"] += 1
    write_inputs(study.folder, expression, response)
    os.utime(study.folder / "response.csv", (0, 0))  # as from an archive
    one = "B/fold1/bayes_enet"
    assert study.refits(f"results/fits/{one}.npz", "results/fits/A/fold1/ridge.npz") == {one}
    assert study.refits() == fits("B") - {one}
