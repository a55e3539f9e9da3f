"""How a rule's script calls drugscreen."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from drugscreen.errors import InputError
from drugscreen.pipeline import events
from drugscreen.pipeline.plan import Plan
from drugscreen.settings import typed
from drugscreen.store.files import write_json
from drugscreen.store.layout import Layout

log = logging.getLogger("drugscreen")


@contextmanager
def job(snakemake: Any) -> Iterator[Plan]:
    """Logs to the rule's log and the terminal, and ends the process on an error."""
    plan = Plan(typed(snakemake.config))
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    log.setLevel(logging.INFO)
    log.addHandler(terminal)
    log.addHandler(events.Forward(snakemake.rule))
    _find_kernel_cache(plan.out)
    try:
        log.addHandler(logging.FileHandler(snakemake.log[0], "w", encoding="utf-8"))
        yield plan
    except InputError as error:
        log.error("\nError: %s\n", error)
    except OSError as error:
        log.error("\nError: %s. Check the disk's space and permissions, and run again.\n", error)
    except Exception as error:
        log.exception(
            "The rule %s failed: %r. That is a fault of drugscreen's; please report it with %s.",
            snakemake.rule,
            error,
            snakemake.log[0],
        )
    else:
        return
    sys.exit(1)


def run_step(snakemake: Any, step: str, function: Callable[..., None]) -> None:
    """Call `function(out, settings, *wildcards)`, and record what its result was made from."""
    with job(snakemake) as plan:
        origin = plan.origin(step, *snakemake.wildcards)
        function(plan.out, plan.settings_of(step), *snakemake.wildcards)
        write_json(Path(snakemake.output.record), origin)


def _find_kernel_cache(out: Layout) -> None:
    from saddlenet.kernels import cache_folder

    if not can_write(cache_folder()):
        os.environ["SADDLENET_CACHE"] = str(out.root / ".kernels")


def can_write(folder: Path) -> bool:
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    return existing.is_dir() and os.access(existing, os.W_OK)
