import os
import subprocess
import sys

import numpy as np
import pytest

from saddlenet.kernels import bind

SCRIPT = """
import sys, saddlenet
x = saddlenet.cyclic_grid(saddlenet.Problem([[2.0]], [1.0]), [0.5], [float("inf")])
print(x.item(), "numba" in sys.modules)
"""


def solve_with_cache(folder):
    environment = {**os.environ, "SADDLENET_CACHE": str(folder)}
    return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)


def test_compiles_once_and_again_if_the_file_is_damaged(tmp_path):
    assert solve_with_cache(tmp_path) == "0.25 True\n"
    assert solve_with_cache(tmp_path) == "0.25 False\n"
    (stored,) = tmp_path.iterdir()
    stored.write_bytes(stored.read_bytes()[:-100])
    assert solve_with_cache(tmp_path) == "0.25 True\n"


def test_works_where_the_cache_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert solve_with_cache(tmp_path / "file" / "cache") == "0.25 True\n"


def test_an_array_of_the_wrong_type_never_reaches_machine_code():
    with pytest.raises(TypeError, match="argument 1 must be C-ordered f8"):
        bind("cycle", np.eye(1), np.zeros(1, "f4"), np.zeros(1), 1, 1, 1)
