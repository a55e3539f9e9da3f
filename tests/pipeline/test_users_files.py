"""No command replaces or deletes a file that it did not make, and none leaves an old result."""

import shutil
import sys
from contextlib import chdir, suppress
from pathlib import Path
from unittest import mock

import pytest
from helpers import ROOT, small_screen, snakemake, write_inputs
from hypothesis import example, given, settings
from hypothesis import strategies as st
from plates import ic50s_of, plates

import drugscreen
from drugscreen import cli
from drugscreen.store.files import write_text
from drugscreen.store.layout import Layout
from drugscreen.store.ledger import recording
from drugscreen.store.locks import sole_run

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("users_files")]
EXPRESSION, SCREEN = small_screen(lines=18, genes=12)
WELLS = plates(ic50s_of(EXPRESSION.columns), noise=0.03)
CONFIG = {"expression": "expression.csv", "response": "wells.csv", "results": ".", "n_folds": 2}
CONFIG |= {"protocol": "screen", "methods": "ridge_tuned", "figure_dpi": 30}
SAMPLES = {"new_expression": "expression.csv", "sample_kind": "cell_line"}
MINE = "my own work"


def with_inputs(folder):
    write_inputs(folder, EXPRESSION, SCREEN)
    WELLS.to_csv(folder / "wells.csv", index=False)
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if ".snakemake" not in path.parts)
    return {str(path.relative_to(folder)): path.read_bytes() for path in files if path.is_file()}


def plant(folder, names):
    for name in names:
        with suppress(OSError):  # another of them is in its folder's place
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(MINE)
    return contents(folder)


def command(folder, *words):
    with chdir(folder), mock.patch.object(sys, "argv", ["drugscreen", *words]):
        return cli.main()


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A study of wells whose results stand among its inputs, with new samples and a ranking."""
    folder = with_inputs(tmp_path_factory.mktemp("finished"))
    snakemake(folder, "all", "train", "transfer", "rank", **CONFIG, **SAMPLES)
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


@settings(max_examples=12)
@given(data=st.data(), after_a_run=st.booleans())
def test_no_target_changes_a_users_file(finished, tmp_path_factory, data, after_a_run):
    """The user's files take the names of any outputs, or stand beside them."""
    folder = with_inputs(tmp_path_factory.mktemp("planted"))
    outputs = sorted(contents(finished).keys() - contents(folder).keys())
    outputs = [name for name in outputs if not name.startswith(("records/made", "runs"))]
    if after_a_run:  # our own logs, records and fits are then taken as damaged
        shutil.copytree(finished, folder, dirs_exist_ok=True)
        of_work = (".log", ".npz", ".npy", ".json", "response_at_hand")
        outputs = [name for name in outputs if not name.endswith(of_work)]
    beside = sorted({str(Path(name).with_name("mine.png")) for name in outputs})
    names = data.draw(st.lists(st.sampled_from(outputs), max_size=2))
    names += data.draw(st.lists(st.sampled_from(beside), max_size=6))
    plant(folder, names)

    targets = st.sampled_from(["all", "rank", "transfer", "train", "check", "--delete-all-output"])
    response = data.draw(st.sampled_from(["wells.csv", "response.csv"]))
    for target in (data.draw(targets), "clean"):
        snakemake(folder, target, ok=None, **CONFIG | SAMPLES | {"response": response})
        assert [(folder / name).read_text() for name in names] == [MINE] * len(names)
    assert contents(folder).items() >= contents(with_inputs(folder / "again")).items()


OF_CURVES = [
    "plates.tsv", "curves.tsv", "curves.html", "curves.xlsx", "experiments.tsv", "shifts.tsv",
    "doses", "doses/wells.tsv", "doses/wells.json", "doses/drugs.tsv", "doses/mine.tsv", "figures",
    "figures/dose_response/A.pdf", "figures/dose_response/mine.pdf", "drugscreen.yaml", "p.tsv",
]  # fmt: skip


@settings(max_examples=20)
@given(st.lists(st.sampled_from(OF_CURVES), max_size=2), st.booleans())
@example(["plates.tsv"], False)
def test_no_other_command_does(finished, tmp_path_factory, names, compares):
    folder = tmp_path_factory.mktemp("planted")
    WELLS[WELLS.plate.isin(["P0", "P1"])].to_csv(folder / "wells.csv", index=False)
    before = plant(folder, names)
    compare = [f"compare_to={EXPRESSION.columns[0]}"] * compares
    status = command(
        folder, "curves", "wells.csv", "-o", ".", "--config", "figure_drugs=[]", *compare
    )
    if status:
        assert contents(folder) == before
    else:
        assert (folder / "curves.tsv").read_text().startswith("drug")
    command(folder, "init", "wells.csv", "wells.csv")
    command(folder, "predict", str(finished), str(finished / "expression.csv"), "-o", "p.tsv")
    assert contents(folder).items() >= before.items()


def test_a_run_names_all_that_is_in_its_way_before_it_starts(tmp_path):
    names = ["data/drugs.tsv", "plates.tsv", "report.html", "logs/wells.log", "doses"]
    before = plant(with_inputs(tmp_path), names)
    said = snakemake(tmp_path, ok=False, **CONFIG)
    assert [name for name in names if f"'{name}'" not in said] == []
    assert "Traceback" not in said
    assert contents(tmp_path) == before


def test_a_table_of_ours_that_is_now_the_input_is_not_replaced(study):
    before = contents(study)
    said = snakemake(study, ok=False, **CONFIG | {"response": "doses/wells.tsv"})
    assert "doses/wells.tsv is the input" in said
    assert contents(study) == before


def test_a_drugs_figure_is_refused_before_any_fit(tmp_path):
    plant(with_inputs(tmp_path), ["figures/drugs/A.png"])
    said = snakemake(tmp_path, ok=False, **CONFIG | {"response": "response.csv"})
    assert "'figures/drugs/A.png' would be replaced" in said
    assert (tmp_path / "figures/drugs/A.png").read_text() == MINE
    assert not (tmp_path / "fits").exists()


def test_a_changed_table_stops_deleting_and_a_dry_run_warns(study):
    before = plant(study, ["summary.tsv"])
    assert "the run will stop: 'summary.tsv'" in snakemake(study, "-n", **CONFIG)
    assert "would be replaced" in snakemake(study, "--delete-all-output", ok=False, **CONFIG)
    assert contents(study) == before


def test_a_job_cannot_write_over_a_file_that_appears_while_it_runs(tmp_path):
    out = Layout(tmp_path)
    with recording(out, "job"):
        write_text(out.summary, "first")
        write_text(out.summary, "second")
        out.summary.write_text(MINE)
        with pytest.raises(drugscreen.InputError, match="would be replaced"):
            write_text(out.summary, "third")
    assert out.summary.read_text() == MINE


def test_in_a_module_our_rules_are_guarded_and_the_importers_are_not(tmp_path):
    plant(with_inputs(tmp_path), ["theirs.txt", "data/check.txt"])
    (tmp_path / "Snakefile").write_text(f"""
rule theirs:
    output: "theirs.txt"
    shell: "echo > theirs.txt"

module screen:
    snakefile: {str(ROOT / "workflow/Snakefile")!r}
    config: {CONFIG | {"response": "response.csv"}!r}

use rule * from screen as screen_*
""")
    said = snakemake(
        tmp_path, "theirs", "screen_check", "-F", ok=False, snakefile=tmp_path / "Snakefile"
    )
    assert "\n'data/check.txt' would be replaced" in said


def test_a_second_run_on_a_folder_is_refused_from_any_working_folder(tmp_path, capsys):
    elsewhere, results = with_inputs(tmp_path / "elsewhere"), tmp_path / "results"
    with sole_run(results):
        said = snakemake(elsewhere, "check", ok=False, **CONFIG | {"results": "../results"})
        assert command(elsewhere, "curves", "wells.csv", "-o", str(results)) == 1
    assert "Another run is writing to" in said
    assert "Another run is writing to" in capsys.readouterr().err
    assert not list(results.iterdir())


def test_a_run_of_the_same_data_removes_nothing(study):
    before = contents(study)
    snakemake(study, "check", **CONFIG)
    assert contents(study).keys() >= before.keys()
    assert {"curves.html", "transfer/ranking.html", "transfer/report.html"} <= before.keys()


def test_a_plain_screen_leaves_nothing_of_earlier_wells_but_what_is_the_users(study):
    plant(study, ["curves.xlsx", "figures/dose_response/mine.pdf"])
    said = snakemake(study, "check", **CONFIG | {"response": "response.csv"})
    assert "Removed what was made from other data" in said
    left = contents(study)
    of_wells = ("curves", "plates", "experiments", "doses", "figures/dose", "transfer")
    assert {name for name in left if name.startswith(of_wells) and "/work/" not in name} == {
        "curves.xlsx",
        "figures/dose_response/mine.pdf",
    }
    assert {"summary.tsv", "report.html", "fits/A/fold1/ridge_tuned.npz"} <= left.keys()


@pytest.mark.parametrize(
    ("target", "kept", "gone"),
    [
        ("rank", "ranking.html", "report.html"),
        pytest.param("transfer", "report.html", "ranking.html", marks=pytest.mark.slow),
    ],
)
def test_other_samples_leave_no_page_of_the_earlier_ones(study, target, kept, gone):
    EXPRESSION.iloc[:, :4].add_prefix("new ").to_csv(study / "new.csv")
    snakemake(study, target, **CONFIG, new_expression="new.csv", sample_kind="cell_line")
    assert (study / "transfer" / kept).exists()
    assert not (study / "transfer" / gone).exists()


def test_the_curves_of_a_release_without_a_ledger_are_renewed(tmp_path):
    first = drugscreen.curves(WELLS[WELLS.plate == "P0"], tmp_path, figure_drugs=[]).curves
    shutil.rmtree(tmp_path / "records")
    for name in ("experiments.tsv", "curves.xlsx"):  # which that release did not write
        (tmp_path / name).unlink()
    assert len(drugscreen.curves(WELLS, tmp_path, figure_drugs=[]).curves) == 18 * len(first)
