"""Where and how `drugscreen predict` writes."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from helpers import make_cohort, run_fit, small_screen

from drugscreen import cli
from drugscreen.store.tables import read_table


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    run_fit(make_cohort(folder, *small_screen()), "A", "ridge")
    new = small_screen(seed=1)[0].iloc[:, :3]
    new.set_axis(["a, b", "=1+1", "c"], axis=1).to_csv(folder / "new.csv")
    return folder


@pytest.fixture
def predict(trained, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*options):
        inputs = str(trained / "results"), str(trained / "new.csv")
        monkeypatch.setattr(sys, "argv", ["drugscreen", "predict", *inputs, *options])
        return cli.main()

    return run


def test_the_format_is_asked_for_and_a_name_that_disagrees_warns(predict, tmp_path, caplog):
    assert predict("-o", "p.csv") == 0
    assert "p.csv is written as TSV, with tabs between its cells. Add --format csv" in caplog.text
    with_tabs = read_table(tmp_path / "p.csv")
    caplog.clear()
    assert predict("-o", "p.csv", "--format", "csv", "--force") == 0
    assert "is written as" not in caplog.text
    with_commas = pd.read_csv("p.csv")
    assert list(with_commas.cell_line) == ["a, b", "'=1+1", "c"]
    assert list(with_commas.predicted) == pytest.approx(list(with_tabs.predicted))


def test_it_writes_through_a_link_and_a_pipe(predict, tmp_path):
    (link := tmp_path / "link.tsv").symlink_to("real.tsv")
    assert [predict("-o", "link.tsv", "--force") for _ in range(2)] == [0, 0]
    assert link.is_symlink()
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        piped = pool.submit(pipe.read_bytes)
        assert predict("-o", "pipe") == 0
    assert piped.result() == (tmp_path / "real.tsv").read_bytes()
    assert pipe.is_fifo()


@pytest.mark.parametrize("kind", ["png", "pdf", "svg", "jpg", "tif"])
def test_it_replaces_its_outputs_only_by_force(predict, tmp_path, kind):
    options = "-o", "p.tsv", "--missing", "m.tsv", "--matches", "g.tsv", "--plot", f"p.{kind}"
    assert predict(*options) == 0
    written = (table := tmp_path / "p.tsv").read_text()
    table.write_text(edited := written + "a row of my own\n")
    assert (predict(*options), table.read_text()) == (1, edited)
    assert (predict(*options, "--force"), table.read_text()) == (0, written)


def test_not_even_force_replaces_an_input(predict, trained):
    for path in (trained / "new.csv", trained / "results/models/A/ridge.npz"):
        before = path.read_bytes()
        assert (predict("-o", str(path), "--force"), path.read_bytes()) == (1, before)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ("-o p.tsv --missing ./p.tsv", "--output and --missing both name"),
        ("-o p.tsv --plot x.tsv", "which is no picture"),
        ("-o p.tsv --matches mine.tsv", "add --force"),
        ("-o p.tsv --plot mine.png", "add --force"),
        ("-o .", "which is a folder"),
    ],
)
def test_a_bad_output_is_refused_before_any_is_written(predict, tmp_path, capsys, options, error):
    for name in ("mine.tsv", "mine.png"):
        (tmp_path / name).write_text("mine")
    assert predict(*options.split()) == 1
    assert error in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine", "mine"]
