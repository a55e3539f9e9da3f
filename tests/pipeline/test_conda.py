import os

import pytest
from helpers import ROOT, run

pytestmark = pytest.mark.conda


def test_the_demo_runs_in_the_conda_environment(tmp_path):
    prefix = tmp_path / "environment"
    run(["micromamba", "create", "-y", "-p", prefix, "-f", ROOT / "envs/drugscreen.yaml"], tmp_path)
    alone = {"PATH": f"{prefix / 'bin'}{os.pathsep}{os.defpath}", "PYTHONPATH": ""}
    options = "--snakefile", ROOT / "Snakefile", "--configfile", ROOT / "config/demo.yaml"
    run([prefix / "bin/snakemake", "--cores", "2", *options], tmp_path, env=alone)
    assert "SIMULATED" in (tmp_path / "results/demo/report.html").read_text()
