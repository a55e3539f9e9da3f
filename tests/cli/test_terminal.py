"""The command, as a person at a terminal meets it."""

import os
import pty
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, SMALL, run, small_screen, write_inputs

import drugscreen
from drugscreen.settings import load_settings

COMMAND = Path(sys.executable).with_name("drugscreen")
QUICK = [f"{key}={value}" for key, value in (SMALL | {"methods": "ridge"}).items()]


@pytest.fixture
def folder(tmp_path):
    write_inputs(tmp_path, *small_screen(("[bold]A\x1b[31m", "B")))
    run([COMMAND, "init", "expression.csv", "response.csv"], tmp_path)
    return tmp_path


def test_init_writes_a_config_that_holds_with_its_comments_lifted(folder):
    text = (folder / "drugscreen.yaml").read_text()
    assert load_settings(yaml.safe_load(text)).protocol == "screen"
    assert load_settings(yaml.safe_load(re.sub(r"(?m)^# (?=\w+: )", "", text))).sensitive == "low"
    assert "exists already" in run(
        [COMMAND, "init", "expression.csv", "response.csv"], folder, ok=False
    )
    assert run([COMMAND, "--version"], folder) == f"drugscreen {drugscreen.__version__}\n"


def test_a_piped_run_is_short_plain_and_ends_with_the_results(folder):
    said = run([COMMAND, "run", "--config", *QUICK], folder)
    assert len(said.splitlines()) < 25
    assert not re.search(r"[\x00-\x09\x0b-\x1f]", said)
    assert re.search(r"45 cell lines matched.*Ridge +0\.\d\d.*\[bold\]A", said, re.DOTALL)
    assert said.endswith("Report: results/report.html\n")
    assert "Nothing to be done" in run([COMMAND, "run", "--config", *QUICK], folder)
    assert "Building DAG" in run([COMMAND, "run", "--verbose", "--config", *QUICK], folder)
    assert "rule fit_baselines:" in run(
        [COMMAND, "run", "-n", "--config", *QUICK, "seed=2"], folder
    )


@pytest.mark.slow
def test_a_terminal_gets_one_progress_bar_with_the_time_left(folder):
    ours, theirs = pty.openpty()
    command = [COMMAND, "run", "results/summary.tsv", "--config", *QUICK]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        command, cwd=folder, stdout=theirs, stderr=theirs, env=environment
    ) as job:
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError, match="Input/output"):  # noqa: PT012
            while True:
                shown += os.read(ours, 4096)
    assert job.returncode == 0
    assert re.search(r"\d+% \d\d:\d\d left", re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode()))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            ["--config", "response=expression.csv", "drug_column=x"],
            "has no header with a drug column",
        ),
        (["--config", "response=absent.csv"], "absent.csv, which is not a file. Correct it."),
        (["--config", "n_gene=5"], "choices are 'n_genes'"),
        (["--config", "drugs=C"], "Unknown drug 'C'"),
        (["--no-such-option"], "unrecognized arguments"),
        (["nothing"], "No rule to produce nothing"),
    ],
)
def test_a_failure_gives_its_cause_once_and_nothing_else(folder, options, cause):
    said = run([COMMAND, "run", *options], folder, ok=False)
    assert said.count(cause) == said.count("Error") == 1
    assert not re.search(r"Traceback|\.smk|pipefail|python", said)


@pytest.mark.slow
def test_a_run_that_is_told_to_stop_leaves_no_lock(folder):
    command = [COMMAND, "run", "results/summary.tsv", "--config", *QUICK]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as job:
        while job.poll() is None and not (folder / "results/logs").exists():
            time.sleep(0.01)
        job.send_signal(signal.SIGTERM)
        assert "Traceback" not in job.stderr.read()
    assert job.returncode == 1
    run(command, folder)


@pytest.mark.slow
def test_ctrl_c_is_called_an_interruption(folder):
    command = [COMMAND, "run", "results/summary.tsv", "--config", *QUICK]
    with subprocess.Popen(
        command,
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and the run would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as job:
        while job.poll() is None and not (folder / "results/logs/intersect_lines.log").exists():
            time.sleep(0.01)
        os.killpg(job.pid, signal.SIGINT)  # as a terminal does: to the jobs too
        said = job.stderr.read()
    assert said.endswith("The run was interrupted. Run it again, and it resumes.\n")
    assert not re.search("Traceback|memory", said)
    assert job.returncode == 130
    run(command, folder)


@pytest.mark.parametrize("name", ["run", "check", "demo"])
def test_help_is_short_and_points_to_snakemakes(tmp_path, name):
    said = run([COMMAND, name, "--help"], tmp_path)
    assert said.startswith(f"usage: drugscreen {name}")
    assert "`snakemake --help`" in " ".join(said.split())
    assert len(said.splitlines()) < 40


@pytest.mark.slow
def test_a_config_files_paths_are_also_looked_for_beside_it(folder, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    check = [COMMAND, "check", "--configfile", folder / "drugscreen.yaml"]
    assert "45 cell lines matched" in run(check, elsewhere)
    write_inputs(elsewhere, *small_screen(lines=40))  # the working folder comes first
    said = run(check, elsewhere)
    assert "40 cell lines matched" in said
    assert f"though {folder / 'response.csv'} is beside the config file" in said
    (folder / "other.csv").touch()  # not the file's own path, so not looked for there
    assert "not a file" in run([*check, "--config", "response=other.csv"], elsewhere, ok=False)


def test_a_bare_run_says_that_it_will_download_the_papers_study(tmp_path, folder):
    notice = "About to download the paper's study"
    assert notice not in run([COMMAND, "run", "--dry-run"], folder)
    (tmp_path / "empty").mkdir()
    assert run([COMMAND, "run", "--dry-run"], tmp_path / "empty").count(notice) == 1


def follow(tutorial, folder):
    path = {"PATH": f"{COMMAND.parent}:{os.environ['PATH']}"}
    text = (ROOT / "docs" / tutorial).read_text()
    examples = re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL)
    assert examples
    for language, code in examples:
        program = ["bash", "-e"] if language == "sh" else [sys.executable]
        run([*program, "-c", code], folder, env=path)


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    follow("tutorial.md", tmp_path)
    assert len((tmp_path / "predicted.tsv").read_text().splitlines()) == 1 + 4 * 170


def test_the_estimators_page(tmp_path):
    follow("estimator.md", tmp_path)
    assert not list(tmp_path.iterdir())  # it writes no file


@pytest.mark.slow
def test_the_tutorial_of_plates(tmp_path):
    follow("tutorial-plates.md", tmp_path)
    usual, lenient = (drugscreen.CurveResults(tmp_path / name) for name in ("curves", "all-plates"))
    assert list(usual.plates.plate[~usual.plates.passed]) == ["SIM-24"]
    assert (len(usual.curves), len(lenient.curves)) == (4 * 23, 4 * 24)
    assert set(usual.curves.query("drug == 'Simulated-inactive'").ic50_bound) == {">"}
    assert "ln IC50 (µM)" in (tmp_path / "results/data/check.txt").read_text()
