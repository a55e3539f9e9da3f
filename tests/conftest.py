import os

# One thread each, as in the workflow; pytest-xdist supplies the parallelism.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Some containers set this, and each of hundreds of runs and jobs would compile our source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

from pathlib import Path

import pytest
from hypothesis import settings

from drugscreen.pipeline.driver import collect_less_often

collect_less_often()
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        if os.environ.get("REQUIRE_SHARED"):
            pytest.fail(f"{folder} is missing, and these tests must run in CI")
        pytest.skip("needs the real data and reference values in ../shared")
    return folder


@pytest.fixture(scope="session", autouse=True)
def no_public_data(tmp_path_factory):
    """No test may reach a publisher, or the user's own cache."""
    os.environ["DRUGSCREEN_MIRROR"] = "no mirror was set for this test"
    os.environ["DRUGSCREEN_CACHE"] = str(tmp_path_factory.mktemp("cache"))
