"""What the workflow needs to know of how Snakemake was started."""

import argparse
import logging
import os
import sys
import time
from pathlib import Path

from drugscreen.readers.secrets import hidden
from drugscreen.store.files import write_text

# Snakemake redoes a job whose input is newer than its output. This file is newer than all of
# them, so making it an input is how a job is marked as due.
NOW = Path(".snakemake/drugscreen.now")
_FORCED = "DRUGSCREEN_FORCED"


def begin() -> bool:
    """Whether this is the Snakemake that the user started, and not one that runs a job for it."""
    if (source := Path(__file__).parents[2]).name == "src":  # a checkout's jobs run its code too
        paths = str(source), os.environ.get("PYTHONPATH")
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    if "--target-jobs" in sys.argv:
        return False
    os.environ[_FORCED] = " ".join(_forced_rules(sys.argv[1:])) or "-"
    write_text(NOW, f"{time.time_ns()}\n")
    return True


def is_forced(rule: str) -> bool:
    """A job of many fits spares those that are current, so it must be told when not to."""
    return bool({rule, "*"} & set(os.environ.get(_FORCED, "").split()))


def may_be_forced(rule: str) -> bool:
    """The same, under any prefix that an importing workflow gives the rule."""
    return any(rule in name or name == "*" for name in os.environ.get(_FORCED, "").split())


def _forced_rules(arguments: list[str]) -> list[str]:
    parser = argparse.ArgumentParser(add_help=False, exit_on_error=False)
    parser.add_argument("--forcerun", "-R", nargs="*", default=[])
    parser.add_argument("--forceall", "-F", action="store_true")
    parser.add_argument("--force", "-f", "-n", "-p", "-k", action="store_true")  # as in -pF
    try:
        given, _ = parser.parse_known_args(arguments)
    except argparse.ArgumentError:  # such as -pc2, which forces nothing
        given, _ = parser.parse_known_args([a for a in arguments if a[:2] == "--" or len(a) < 3])
    return ["*"] if given.forceall else given.forcerun


def hide_secrets(record: logging.LogRecord) -> bool:
    """A logging filter. Snakemake logs its command line, and so any URL given there."""
    vars(record).update(hidden(vars(record)))
    return True
