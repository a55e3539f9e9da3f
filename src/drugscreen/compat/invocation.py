"""How the Snakefile of release 0.2 learnt of the command line. See `pipeline.scheduler`."""

import sys
import time
from pathlib import Path

from drugscreen.pipeline.scheduler import forced_rules, is_forced, share_checkout_with_jobs
from drugscreen.sources.secrets import hide_secrets
from drugscreen.store.files import write_text

__all__ = ["NOW", "begin", "hide_secrets", "is_forced", "may_be_forced"]

NOW = Path(".snakemake/drugscreen.now")


def begin() -> bool:
    """Whether this is the Snakemake that the user started. If so, NOW is written."""
    share_checkout_with_jobs()
    if "--target-jobs" in sys.argv:
        return False
    write_text(NOW, f"{time.time_ns()}\n")
    return True


def may_be_forced(rule: str) -> bool:
    return any(rule in name for name in forced_rules())
