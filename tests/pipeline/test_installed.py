"""The workflow away from its checkout: from a wheel, from a git URL, and as a module."""

import os
import shutil
import sys

import pytest
import yaml
from environments import borrowing_environment, mock_conda
from helpers import ROOT, SMALL, fit_dates, run, serve, small_screen, snakemake, write_inputs

from drugscreen.store.tables import read_table

SHIPPED = ("src", "workflow", "config", "envs", "profiles")


def install(package, folder):
    """Gives the content of each installed file."""
    borrowing_environment(folder)
    pip = [folder / "bin/python", "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile"]
    run([*pip, "--no-build-isolation", "--ignore-installed", package], folder)
    (packages,) = folder.glob("lib/python*/site-packages")
    files = [path for path in packages.rglob("*") if path.is_file()]
    # These two say where it came from, and where it went.
    files = [path for path in files if path.name not in ("direct_url.json", "RECORD")]
    return {path.relative_to(packages): path.read_bytes() for path in files}


@pytest.mark.slow
def test_a_wheel_and_a_git_url_install_the_same_and_it_runs_in_an_empty_folder(tmp_path):
    project, work = tmp_path / "project", tmp_path / "work"
    for part in SHIPPED:
        shutil.copytree(ROOT / part, project / part, ignore=shutil.ignore_patterns("__pycache__"))
    for part in ("Snakefile", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / part, project)
    identity = "-c", "user.name=test", "-c", "user.email=test@localhost"
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "test"]):
        run(["git", *command], project)
    run([sys.executable, "-m", "build", "--wheel", "--no-isolation"], project)
    (wheel,) = project.glob("dist/*.whl")
    assert install(wheel, tmp_path / "env") == install(f"git+{project.as_uri()}", tmp_path / "git")
    shutil.rmtree(project)
    work.mkdir()

    command = tmp_path / "env/bin/drugscreen"
    narrow = "--config", "drugs=Simulated-1", "folds=1", "figure_dpi=30"
    assert "Report: results/demo/report.html" in run([command, "demo", *narrow], work)
    script = "import drugscreen as d; print(d.__file__, len(d.load('results/demo').summary))"
    said = run([tmp_path / "env/bin/python", "-c", script], work)
    assert said.startswith(str(tmp_path / "env"))
    assert said.endswith(" 5\n")
    assert "SIMULATED" in (work / "results/demo/report.html").read_text()
    assert read_table(work / "results/demo/summary.tsv").median_r.gt(0.5).sum() == 5
    of_git = tmp_path / "git/bin/drugscreen"
    assert "Report" in run([of_git, "demo", *narrow, "methods=ridge", "results=of_git"], work)
    inputs = [f"{key}={path}" for key, path in write_inputs(work, *small_screen()).items()]
    for k, installed in enumerate((command, of_git)):
        plates = "results/demo/simulated/simulated_plates.xlsx"
        assert "Page" in run([installed, "curves", plates, "-o", f"curves{k}"], work)
        config = "--config", "n_folds=2", f"results=own{k}", *inputs
        run([installed, "rank", "expression.csv", *config, "sample_kind=cell_line"], work)
        assert "Drugs to test" in (work / f"own{k}/transfer/ranking.html").read_text()

    frames = "pd.read_csv('expression.csv', index_col=0), 'response.csv'"
    script = (
        f"import drugscreen as d, pandas as pd; d.run({frames}, methods='ridge', results='api')"
    )
    assert "Report: api/report.html" in run([tmp_path / "env/bin/python", "-c", script], work)
    for profile in (["--profile", "slurm"], ["--profile=slurm"]):
        assert "runtime=20" in run([command, "run", *profile, "-n", "--config", *inputs], work)

    conda = {"PATH": f"{mock_conda(tmp_path / 'conda')}:{os.environ['PATH']}"}
    check = [command, "check", "--sdm", "conda", "--config", *inputs]
    assert "2 of 2 drugs kept" in run(check, work, env=conda)
    assert (tmp_path / "conda/used").exists()


@pytest.mark.slow
def test_it_can_be_imported_as_a_module(tmp_path):
    write_inputs(tmp_path, *small_screen())
    config = SMALL | {"expression": "expression.csv", "response": "made.csv", "results": "out"}
    config |= {"methods": ["ridge", "svr"], "folds": [1]}
    config["extra_methods"] = {"svr": {"estimator": "sklearn.svm:SVR"}}
    (tmp_path / "Snakefile").write_text(f"""
rule prepare:
    output: "made.csv"
    shell: "cp response.csv made.csv"

module screen:
    snakefile: {str(ROOT / "workflow/Snakefile")!r}
    config: {config!r}

use rule * from screen as screen_*
""")
    snakemake(tmp_path, "screen_all", snakefile=tmp_path / "Snakefile")
    assert list(read_table(tmp_path / "out/summary.tsv").drug) == ["A", "A", "B", "B"]
    assert "is of Ridge" in (tmp_path / "out/report.html").read_text()
    before = fit_dates(tmp_path / "out")
    forced = "out/summary.tsv", "--forcerun", "screen_fit_baselines", "screen_extra_svr"
    snakemake(tmp_path, *forced, snakefile=tmp_path / "Snakefile")
    assert not before.items() & fit_dates(tmp_path / "out").items()


@pytest.mark.slow
def test_a_modules_prefix_moves_the_results_and_finds_inputs_under_it_or_not(tmp_path):
    write_inputs(tmp_path, *small_screen())
    (tmp_path / "one").mkdir()
    shutil.move(tmp_path / "response.csv", tmp_path / "one")
    config = SMALL | {"expression": "expression.csv", "response": "response.csv"}
    (tmp_path / "Snakefile").write_text(f"""
module screen:
    snakefile: {str(ROOT / "workflow/Snakefile")!r}
    config: {config | {"protocol": "screen", "figure_dpi": 30}!r}
    prefix: "one"

use rule * from screen as screen_*
""")
    targets = "screen_all", "screen_train"
    snakemake(tmp_path, *targets, snakefile=tmp_path / "Snakefile")
    assert set(read_table(tmp_path / "one/results/summary.tsv").drug) == {"A", "B"}
    assert (tmp_path / "one/results/models/A/ensemble.npz").exists()
    assert not (tmp_path / "results").exists()
    assert "Nothing to be done" in snakemake(tmp_path, *targets, snakefile=tmp_path / "Snakefile")

    write_inputs(tmp_path / "one", *small_screen("XY"))
    os.utime(tmp_path / "one/response.csv", (0, 0))
    snakemake(tmp_path, "one/results/summary.tsv", snakefile=tmp_path / "Snakefile")
    assert set(read_table(tmp_path / "one/results/summary.tsv").drug) == {"X", "Y"}


@pytest.mark.slow
def test_as_a_remote_module_it_runs_or_says_what_to_install(tmp_path):
    config = SMALL | write_inputs(tmp_path, *small_screen())
    borrowing_environment(tmp_path / "env")
    with serve(folder=ROOT) as address:
        (tmp_path / "Snakefile").write_text(f"""
module screen:
    snakefile: "{address}/workflow/Snakefile"
    config: {config!r}

use rule * from screen
""")
        without_it = [tmp_path / "env/bin/python", "-m", "snakemake", "check", "--cores", "1"]
        said = run(without_it, tmp_path, ok=False, env={"PYTHONPATH": ""})
        assert "`drugscreen` is not installed beside Snakemake. Run `pip install git+URL`" in said
        assert "2 of 2 drugs kept" in snakemake(tmp_path, "check", snakefile=tmp_path / "Snakefile")


def test_it_has_the_catalogs_files():
    assert yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]["report"]
    assert (ROOT / "config/README.md").is_file()


@pytest.mark.slow
def test_an_unwritable_home_is_not_needed(tmp_path):
    (tmp_path / "file").touch()
    homeless = {"HOME": str(tmp_path / "file/home"), "XDG_CACHE_HOME": "", "SADDLENET_CACHE": ""}
    config = SMALL | write_inputs(tmp_path, *small_screen())
    snakemake(tmp_path, "results/fits/A/fold1/ml_enet.npz", env=homeless, **config)
    assert list(tmp_path.glob("results/.kernels/**/*.o"))
