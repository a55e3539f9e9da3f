"""No command loses a file of the user's."""

import shutil
import sys
from contextlib import chdir, suppress
from pathlib import Path
from unittest import mock

import pytest
from helpers import ROOT, fit_dates, small_screen, snakemake, write_inputs
from hypothesis import example, given, settings
from hypothesis import strategies as st
from plates import ic50s_of, plates

import drugscreen
from drugscreen import cli
from drugscreen.store.files import sha256, sole_run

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


def is_safe(folder, name):
    """Whether the user's file is still in its place, or else in kept/."""
    places = [folder / name, *folder.glob(f"kept/*/{name}")]
    return any(path.is_file() and path.read_bytes() == MINE.encode() for path in places)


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
def test_no_target_loses_a_users_file(finished, tmp_path_factory, data, after_a_run):
    """The user's files take the names of any outputs, or stand beside them."""
    folder = with_inputs(tmp_path_factory.mktemp("planted"))
    outputs = sorted(contents(finished).keys() - contents(folder).keys())
    of_work = ("records", "runs", "benchmarks", "fits", "models", "transfer/work", "logs")
    outputs = [name for name in outputs if not name.startswith(of_work)]
    outputs = [name for name in outputs if ".snakemake" not in name]
    if after_a_run:  # our own working files are then taken as damaged
        shutil.copytree(finished, folder, dirs_exist_ok=True)
        outputs = [name for name in outputs if not name.endswith((".npz", ".npy", ".json"))]
    beside = sorted({str(Path(name).with_name("mine.png")) for name in outputs})
    names = data.draw(st.lists(st.sampled_from(outputs), max_size=2))
    names += data.draw(st.lists(st.sampled_from(beside), max_size=6))
    plant(folder, names)

    targets = st.sampled_from(["all", "rank", "transfer", "train", "check"])
    response = data.draw(st.sampled_from(["wells.csv", "response.csv"]))
    for target in (data.draw(targets), "--delete-all-output"):
        snakemake(folder, target, ok=None, **CONFIG | SAMPLES | {"response": response})
        assert [name for name in names if not is_safe(folder, name)] == []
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
    assert status or (folder / "curves.tsv").read_text().startswith("drug")
    command(folder, "init", "wells.csv", "wells.csv")
    command(folder, "predict", str(finished), str(finished / "expression.csv"), "-o", "p.tsv")
    assert all(is_safe(folder, name) for name in before.keys() - {"wells.csv"})


def test_a_first_run_keeps_and_names_all_that_is_in_its_way(tmp_path):
    names = ["data/drugs.tsv", "report.html", "logs/wells.log", "figures/drugs/for my talk.png"]
    plant(with_inputs(tmp_path), names)
    said = snakemake(tmp_path, **CONFIG)
    assert [name for name in names if f"'{name}'" not in said] == []
    (kept,) = tmp_path.glob("kept/*")
    assert contents(kept) == dict.fromkeys(names, MINE.encode())
    assert "<html" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("name", ["summary.tsv", "curves.tsv", "figures/figure3a.png"])
def test_an_edited_output_is_kept_and_made_again_once(study, name):
    as_made, fits = (study / name).read_bytes(), fit_dates(study)
    plant(study, [name])
    snakemake(study, "--dry-run", **CONFIG, **SAMPLES)
    assert not (study / "kept").exists()
    assert f"'{name}' may be replaced" in snakemake(study, **CONFIG, **SAMPLES)
    assert (study / name).read_bytes() == as_made
    assert [contents(kept) for kept in study.glob("kept/*")] == [{name: MINE.encode()}]
    assert fit_dates(study) == fits
    assert "Nothing to be done" in snakemake(study, **CONFIG, **SAMPLES)


def test_a_table_of_ours_that_is_now_the_input_is_not_replaced(study):
    before = contents(study)
    said = snakemake(study, ok=False, **CONFIG | {"response": "doses/wells.tsv"})
    assert "doses/wells.tsv is the input" in said
    assert contents(study) == before


def test_in_a_module_the_users_files_are_kept_too(tmp_path):
    plant(with_inputs(tmp_path), ["data/check.txt"])
    (tmp_path / "Snakefile").write_text(f"""
module screen:
    snakefile: {str(ROOT / "workflow/Snakefile")!r}
    config: {CONFIG | {"response": "response.csv"}!r}

use rule * from screen as screen_*
""")
    said = snakemake(tmp_path, "screen_check", snakefile=tmp_path / "Snakefile")
    assert "'data/check.txt' may be replaced" in said
    assert is_safe(tmp_path, "data/check.txt")


def test_a_second_run_on_a_folder_is_refused_from_any_working_folder(tmp_path, capsys):
    elsewhere, results = with_inputs(tmp_path / "elsewhere"), tmp_path / "results"
    with sole_run(results):
        said = snakemake(elsewhere, "check", ok=False, **CONFIG | {"results": "../results"})
        assert command(elsewhere, "curves", "wells.csv", "-o", str(results)) == 1
    assert "Another run is writing to" in said
    assert "Another run is writing to" in capsys.readouterr().err
    assert [path.name for path in results.iterdir()] == [".drugscreen.lock"]


def test_a_run_of_our_own_files_keeps_nothing(study):
    snakemake(study, "all", "rank", "--forcerun", "wells", **CONFIG, **SAMPLES)
    assert not (study / "kept").exists()


def test_each_page_names_the_inputs_that_it_rests_on(finished):
    screen, expression = (sha256(finished / name) for name in ("wells.csv", "expression.csv"))
    assert screen in (finished / "curves.html").read_text()
    for name in ("report.html", "transfer/report.html", "transfer/ranking.html"):
        page = (finished / name).read_text()
        assert (page.count(f">{screen}<"), page.count(f">{expression}<")) == (1, 2)


def test_the_curves_of_earlier_wells_are_not_served_beside_a_plain_screen(study):
    snakemake(study, "check", **CONFIG | {"response": "response.csv"})
    with pytest.raises(drugscreen.InputError, match="another screen has been read since"):
        drugscreen.load(study).table("curves")


def test_further_samples_with_the_same_genes_refit_no_ranking(study):
    EXPRESSION.iloc[:, :4].add_prefix("new ").to_csv(study / "new.csv")
    said = snakemake(study, "rank", **CONFIG, new_expression="new.csv", sample_kind="cell_line")
    assert "rule rank_drugs" in said
    assert "rule rank_fit" not in said
    EXPRESSION.iloc[:9, :4].add_prefix("new ").to_csv(study / "new.csv")
    said = snakemake(study, "rank", **CONFIG, new_expression="new.csv", sample_kind="cell_line")
    assert said.count("rule rank_fit:") == 3


def test_curves_removes_its_own_earlier_figures_and_no_others(tmp_path):
    drugscreen.curves(WELLS[WELLS.plate == "P0"], tmp_path)
    plant(tmp_path, ["figures/dose_response/mine.pdf"])
    assert len(list(tmp_path.glob("figures/dose_response/*"))) > 1
    drugscreen.curves(WELLS, tmp_path, figure_drugs=[])
    assert [path.name for path in tmp_path.glob("figures/dose_response/*")] == ["mine.pdf"]
    assert not (tmp_path / "kept").exists()
