import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from saddlenet.kernels import SIGNATURES
from saddlenet.kernels.loader import bind

SCRIPT = """
import saddlenet as sn
print(sn.posterior_mean(sn.Problem([[2.0]], [1.0]), 0.5, float("inf")).round(9).item())
"""
LIST_MODULES = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
NO_HOME = "import pwd; pwd.getpwuid = {}.__getitem__"


def solve(folder, first="", **variables):
    """What it warned of."""
    environment = os.environ | {"SADDLENET_CACHE": str(folder), "XDG_CACHE_HOME": ""} | variables
    environment.pop("HOME", None)
    command = [sys.executable, "-c", first + SCRIPT]
    done = subprocess.run(command, env=environment, text=True, capture_output=True, check=False)
    assert done.stdout == "0.25\n", done.stderr
    return done.stderr


def test_compiles_once_and_again_if_the_cache_is_damaged(tmp_path):
    solve(tmp_path)
    stored = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.o")}
    solve(tmp_path)
    assert stored
    assert stored == {path: path.stat().st_mtime_ns for path in stored}
    for path in stored:
        path.write_bytes(path.read_bytes()[:-100])
    assert solve(tmp_path) == ""


def test_every_kernel_is_cached_and_then_loads_without_numba(tmp_path):
    first = "from saddlenet.kernels.loader import compile_all; compile_all()"
    solve(tmp_path, first)
    assert {path.stem for path in tmp_path.rglob("*.o")} == set(SIGNATURES)
    modules = solve(tmp_path, f"{first}; {LIST_MODULES}").split()
    assert "llvmlite" in modules
    assert "numba" not in modules


def test_a_kernel_that_needs_numbas_runtime_runs_and_is_not_cached(tmp_path):
    unknown = "import re, saddlenet.kernels.loader as l; l._ONLY_FOR_ERRORS = re.compile('$^')"
    assert solve(tmp_path, unknown) == ""
    assert not list(tmp_path.rglob("*.o"))


@pytest.mark.parametrize("option", ["NUMBA_DISABLE_JIT=1", "NUMBA_BOUNDSCHECK=1", "NUMBA_OPT=0"])
def test_works_under_numbas_options_with_an_empty_cache(tmp_path, option):
    assert solve(tmp_path, **dict([option.split("=")])).count("Warning") <= 1


def test_works_with_one_warning_where_there_is_no_home_or_no_cache(tmp_path):
    (tmp_path / "file").touch()
    for said in (solve(tmp_path / "file/cache"), solve("", NO_HOME)):
        assert said.count("RuntimeWarning") == 1


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names features of x86-64")
def test_the_tiling_for_avx2_gives_the_bits_of_that_for_avx512(tmp_path):
    script = """
import numpy as np, saddlenet as sn
A = np.random.default_rng(0).normal(size=(37, 50))
print(sn.mean_grid(sn.Problem.from_data(A, A[:, 0]), [0.01, 0.1], [1e3], tol=0.01).tolist())
"""
    avx2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}
    whole_block = (
        "from saddlenet.kernels import exchange as e; e._passes = lambda: [(range(8),) * 2]"
    )
    printed = [
        subprocess.check_output(
            [sys.executable, "-c", first + script],
            env=os.environ | avx2 | {"SADDLENET_CACHE": str(tmp_path / str(k))},
        )
        for k, first in enumerate(["", whole_block])
    ]
    assert printed[0] == printed[1]


def test_an_array_of_the_wrong_type_never_reaches_machine_code():
    with pytest.raises(TypeError, match="argument 1 must be C-ordered f8"):
        bind("cycle", np.eye(1), np.zeros(1, "f4"), np.zeros(1), 1, 1, 1)
