import os
import re
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import (
    ROOT,
    SMALL,
    example_files,
    fit_dates,
    run,
    small_screen,
    snakemake,
    write_inputs,
)

pytestmark = pytest.mark.slurm
CLUSTER = "--profile", ROOT / "workflow/profiles/slurm", "--slurm-status-command", "squeue"


@pytest.fixture(autouse=True)
def throwaway_cluster():
    assert os.environ.get("THROWAWAY_SLURM"), "run this with `make test-slurm`"


def assert_same_predictions(*folders):
    tables = (pd.read_table(folder / "predictions.tsv") for folder in folders)
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_the_demo_through_slurm_gives_the_local_predictions(tmp_path):
    demo = "--configfile", ROOT / "config/demo.yaml"
    log = snakemake(tmp_path, *demo, *CLUSTER, results="cluster")
    snakemake(tmp_path, "local/predictions.tsv", *demo, results="local")
    assert_same_predictions(tmp_path / "local", tmp_path / "cluster")
    assert (tmp_path / "cluster/report.html").exists()

    # Without --noconvert, squeue prints 1024M as 1G.
    listing = ["squeue", "--states=all", "--noheader", "--noconvert", "--format=%T %C %m %j"]
    jobs = run(listing, tmp_path).splitlines()
    assert len(jobs) == len(re.findall("submitted with SLURM jobid", log)) <= 8  # for 27 jobs
    # The demo's data do not exist when the run starts, and still each job is sized by them.
    asked = [re.match(r"COMPLETED ([12]) (\d+)M drugscreen_", job).groups() for job in jobs]
    assert all(1000 < int(megabytes) / int(cores) < 1200 for cores, megabytes in asked)
    assert "localrule annotate" in log

    before = fit_dates(tmp_path / "cluster")
    forced = "--forcerun", "cluster/fits/Simulated-1/fold2/horseshoe.npz"
    snakemake(tmp_path, "cluster/scores.tsv", *forced, *demo, *CLUSTER, results="cluster")
    refitted = dict(fit_dates(tmp_path / "cluster").items() - before.items())
    assert {Path(name).name for name in refitted} == {"horseshoe", "bayes_lasso"}
    assert len(refitted) == 2


def test_a_users_methods_are_submitted_in_groups(tmp_path):
    example_files(tmp_path)
    config = SMALL | write_inputs(tmp_path, *small_screen("A")) | {"methods": "pcr,neighbours"}
    given = "--configfile", "compare.yaml"
    log = snakemake(tmp_path, "results/predictions.tsv", *given, *CLUSTER, **config)
    snakemake(tmp_path, "local/predictions.tsv", *given, **config, results="local")
    assert_same_predictions(tmp_path / "local", tmp_path / "results")
    assert len(re.findall("submitted with SLURM jobid", log)) <= 4  # for 8 jobs


def test_nodes_that_share_nothing_give_the_local_predictions(tmp_path, monkeypatch):
    """Each job has its own copies of the files, in a folder that is deleted after it."""
    # Such a node runs the `python` on its PATH, and not the one that submitted the job.
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    config = SMALL | write_inputs(tmp_path, *small_screen()) | {"methods": "bayes_enet,ridge,mine"}
    example_files(tmp_path)  # which no node has
    config["extra_methods"] = "{mine: {script: neighbours.py}}"
    storage = "--default-storage-provider", "fs", "--default-storage-prefix", tmp_path / "far"
    storage += "--shared-fs-usage", "none"
    storage += "--remote-job-local-storage-prefix", f"{tmp_path}/node/$SLURM_JOB_ID"
    snakemake(tmp_path, *CLUSTER, *storage, **config)
    snakemake(tmp_path, "local/predictions.tsv", **config, results="local")
    assert_same_predictions(tmp_path / "local", tmp_path / "far/results")
    assert (tmp_path / "far/results/report.html").exists()


def test_a_job_that_crashes_is_reported_with_its_log(tmp_path):
    """The job dies before it can tell the terminal, as one does whose node lacks a library."""
    (tmp_path / "broken/llvmlite").mkdir(parents=True)
    (tmp_path / "broken/llvmlite/__init__.py").write_text("raise SystemExit('error: no libLLVM')")
    config = SMALL | write_inputs(tmp_path, *small_screen()) | {"methods": "ml_enet"}
    script = (
        "import sys; from drugscreen.cli import main; "
        f"sys.path.insert(1, {str(tmp_path / 'broken')!r}); sys.exit(main())"
    )
    command = [
        sys.executable,
        "-c",
        script,
        "run",
        *map(str, CLUSTER),
        "--retries",
        "0",
        "--config",
    ]
    said = run([*command, *(f"{key}={value}" for key, value in config.items())], tmp_path, ok=False)
    assert "A job of the rule `tune_elastic_net` failed. Its log" in said
    assert "no libLLVM" in said
    assert "limit" not in said
    last = run(["squeue", "--states=all", "--noheader", "--sort=-i", "--format=%C %l"], tmp_path)
    assert last.splitlines()[0] == "1 18:00"  # six jobs in turn, of three minutes each
