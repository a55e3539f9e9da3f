import os
import re

import pandas as pd
import pytest
from helpers import ROOT, fit_dates, run, snakemake

pytestmark = pytest.mark.slurm


def test_the_demo_through_slurm_gives_the_local_predictions(tmp_path):
    assert os.environ.get("THROWAWAY_SLURM"), "run this with `make test-slurm`"
    demo = "--configfile", ROOT / "config/demo.yaml"
    cluster = ["--profile", ROOT / "workflow/profiles/slurm", "--slurm-status-command", "squeue"]
    log = snakemake(tmp_path, *demo, *cluster, results="cluster")
    snakemake(tmp_path, "local/predictions.tsv", *demo, results="local")
    local, remote = (pd.read_table(tmp_path / d / "predictions.tsv") for d in ("local", "cluster"))
    pd.testing.assert_frame_equal(remote, local, check_exact=True)
    assert (tmp_path / "cluster/report.html").exists()

    # Without --noconvert, squeue prints 1024M as 1G.
    jobs = run(
        ["squeue", "--states=all", "--noheader", "--noconvert", "--format=%T %C %m %l"], tmp_path
    ).splitlines()
    assert len(jobs) == len(re.findall("submitted with SLURM jobid", log)) <= 12  # for 75 fits
    assert all(job.startswith("COMPLETED") for job in jobs)
    # The demo's data do not exist when the run starts, and still each job is sized by them.
    megabytes = [int(re.fullmatch(r"COMPLETED 1 (\d+)M 20:00", job)[1]) for job in jobs]
    assert 1000 < min(megabytes) <= max(megabytes) < 1200
    assert "localrule annotate" in log
    names = run(["squeue", "--states=all", "--noheader", "--format=%j %k"], tmp_path)
    assert all(name.startswith("drugscreen_") for name in names.splitlines())
    assert "tune_elastic_net_wildcards_fold1+2+3+4+5_bayes_enet+ml_enet_Simulated-1..Sim" in names

    before = fit_dates(tmp_path / "cluster")
    forced = "cluster/scores.tsv", "--forcerun", "fit_baselines"
    snakemake(tmp_path, *forced, *demo, *cluster, results="cluster", folds=2, methods="ridge")
    assert len(fit_dates(tmp_path / "cluster").items() - before.items()) == 3
