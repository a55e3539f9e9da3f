"""Starting Snakemake, and any other process that lives for seconds, at little cost."""

import atexit
import gc
import runpy

# At Python's usual 700, collections take a sixth of the time of importing pandas or Snakemake.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def collect_less_often() -> None:
    """Make this process collect garbage less often, and not at its exit."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # spares the last collection


if __name__ == "__main__":
    collect_less_often()
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
