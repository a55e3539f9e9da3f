import json
import resource
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, run_fit, small_screen

from drugscreen.core.notes import InputError
from drugscreen.models.catalog import read_current
from drugscreen.store.files import read_npz, writing_parts
from drugscreen.store.tables import read_table, write_table


def test_a_full_disk_leaves_no_half_file(tmp_path):
    plan = make_cohort(tmp_path, *small_screen())
    script = (
        "import json, sys, types; from drugscreen.pipeline.job import job\n"
        "from drugscreen.models.fitting import fit_folds\n"
        "rule = types.SimpleNamespace(**json.loads(sys.argv[1]), log=['log'], rule='fit')\n"
        "with job(rule) as (out, settings): fit_folds(out, settings, ['A'], ['ridge'], [1])"
    )
    config = {**plan.settings, "resolved": {"results": plan.settings.results, "sources": {}}}
    rule = {"config": config, "input": list(map(str, plan.out.data.iterdir())), "output": []}
    done = subprocess.run(
        [sys.executable, "-B", "-c", script, json.dumps(rule)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "ridge.npz'. Check the disk's space" in done.stderr
    assert not list(plan.out.fit("A", 1, "ridge").parent.iterdir())


def test_damaged_newer_pickled_and_stale_fits_are_refused(tmp_path):
    plan = make_cohort(tmp_path, *small_screen())
    run_fit(plan, "A", "ridge", 1)
    path = plan.out.fit("A", 1, "ridge")
    with pytest.raises(InputError, match="fitted with another lam"):
        read_current(path, plan.fit_fingerprint("A", "ridge") | {"lam": 0.2})
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="is damaged"):
        read_npz(path)
    np.savez(path, meta=json.dumps({"format": 99}))
    with pytest.raises(InputError, match="format version 99"):
        read_npz(path)
    np.savez(path, meta=json.dumps({"format": 1}), coef=np.array([{}]))
    with pytest.raises(InputError, match="not written by drugscreen"):
        read_npz(path)


def test_the_parts_of_a_file_come_back_each_by_itself(tmp_path):
    with writing_parts(tmp_path / "all.npz", {"fold": 3}) as add:
        add("A", {"drug": "A", "coef": np.arange(3.0)})
        add("A1", {"drug": "A 1", "coef": np.ones(2), "genes": np.array(["x", "y"])})
    assert read_npz(tmp_path / "all.npz") == {"fold": 3}
    first, second = (read_npz(tmp_path / "all.npz", ["genes"], part) for part in ("A", "A1"))
    np.testing.assert_equal(first, {"drug": "A", "coef": [0, 1, 2]})
    np.testing.assert_equal(second, {"drug": "A 1", "coef": [1, 1]})


def test_names_stay_text_in_tables(tmp_path):
    names = ["NA", "697", "1e3", 'a"b\tc', "true"]
    table = pd.DataFrame({"drug": names, "r": [0.1, np.nan, 1, 2, 1 / 3], "kept": True})
    write_table(tmp_path / "t.tsv", table)
    pd.testing.assert_frame_equal(read_table(tmp_path / "t.tsv"), table)
    assert (tmp_path / "t.tsv").read_text().splitlines()[1] == "NA\t0.1\ttrue"
