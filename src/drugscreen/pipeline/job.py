"""How a rule's script calls drugscreen."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from drugscreen.errors import InputError
from drugscreen.pipeline import events
from drugscreen.pipeline.garbage import collect_less_often
from drugscreen.pipeline.plan import Plan
from drugscreen.pipeline.records import StepRecord, checksums
from drugscreen.pipeline.steps import STEPS
from drugscreen.settings import typed
from drugscreen.store.layout import Layout

log = logging.getLogger("drugscreen")


@contextmanager
def job(snakemake: Any) -> Iterator[Plan]:
    """Logs to the rule's log and the terminal, and ends the process on an error."""
    plan = Plan(typed(snakemake.config))
    use_writable_kernel_cache(plan.out)
    collect_less_often()
    with logged(snakemake.rule, snakemake.log[0]):
        yield plan


def run_step(snakemake: Any, step: str, function: Callable[..., None] | None = None) -> None:
    """Call the step's functions, or this one, with `out, settings, *wildcards`; store its record.

    They are given only the step's settings, and the paths that its rule declares.
    """
    with job(snakemake) as plan:
        inputs, outputs = list(map(Path, snakemake.input)), list(map(Path, snakemake.output))
        wildcards, watched = tuple(snakemake.wildcards), plan.watched(step, inputs)
        sources_before = plan.origin(step, *wildcards)["content"]
        read_before = checksums(plan.out, watched)
        for call in [function] if function else map(_imported, STEPS[step].calls):
            call(plan.out.only(inputs + outputs), plan.settings_of(step), *wildcards)
        origin, read = plan.origin(step, *wildcards), checksums(plan.out, watched)
        # `annotate` fetches its own sources, which then appear.
        same_sources = sources_before.items() <= origin["content"].items()
        if not (same_sources and read == read_before):
            raise InputError(f"The inputs of `{step}` changed while it ran. Run again.")
        path = Path(snakemake.output.record)
        written = checksums(plan.out, (output for output in outputs if output != path))
        StepRecord(**origin, inputs=read, outputs=written).write(path)


def _imported(name: str) -> Callable[..., None]:
    return resolve_name(f"drugscreen.{name}")


@contextmanager
def logged(rule: str, log_file: str) -> Iterator[None]:
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    log.setLevel(logging.INFO)
    log.addHandler(terminal)
    log.addHandler(events.Forward(rule))
    try:
        log.addHandler(logging.FileHandler(log_file, "w", encoding="utf-8"))
        yield
    except InputError as error:
        log.error("\nError: %s\n", error)
    except OSError as error:
        log.error("\nError: %s. Check the disk's space and permissions, and run again.\n", error)
    except Exception as error:
        log.exception(
            "The rule %s failed: %r. That is a fault of drugscreen's; please report it with %s.",
            rule,
            error,
            log_file,
        )
    else:
        return
    sys.exit(1)


def use_writable_kernel_cache(out: Layout) -> None:
    from saddlenet.kernels import cache_folder

    if not can_write(cache_folder()):
        os.environ["SADDLENET_CACHE"] = str(out.root / ".kernels")


def can_write(folder: Path) -> bool:
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    return existing.is_dir() and os.access(existing, os.W_OK)
