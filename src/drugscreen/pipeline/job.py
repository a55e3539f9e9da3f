"""How a rule's script calls drugscreen."""

import logging
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drugscreen.core.errors import InputError
from drugscreen.pipeline import events
from drugscreen.pipeline.garbage import collect_less_often
from drugscreen.pipeline.plan import Plan
from drugscreen.pipeline.records import StepRecord, checksums
from drugscreen.pipeline.scheduler import is_forced
from drugscreen.settings import Settings, typed
from drugscreen.settings.keys import KEYS
from drugscreen.sources.unreadable import discarding_unreadable
from drugscreen.store.files import digest, write_json
from drugscreen.store.layout import Layout
from drugscreen.store.ledger import recording

log = logging.getLogger("drugscreen")


@contextmanager
def job(snakemake: Any) -> Iterator[Plan]:
    """Run a rule's script: log it, enter its files in the ledger, and end the process on an error.

    A param of the rule that is named as a setting gives that setting.
    """
    params = {key: value for key, value in getattr(snakemake, "params", {}).items() if key in KEYS}
    plan = Plan(typed(snakemake.config | params))
    _use_writable_kernel_cache(plan.out)
    collect_less_often()
    rule, log_file = snakemake.rule, snakemake.log[0]
    ledger_name = f"{rule}-{digest(log_file)}"
    with logged(rule, log_file), recording(plan.out, ledger_name):
        yield plan


@dataclass
class StepRun:
    """What a step's script works with."""

    plan: Plan
    out: Layout  # with only the paths that its rule declares
    settings: Settings  # with only the step's keys
    outputs: list[Path]  # the rule's, to which the script adds any that a rule cannot declare


@contextmanager
def step(snakemake: Any, name: str) -> Iterator[StepRun]:
    """Run a step's script as a `job`, and then store the record of what it read and wrote."""
    with job(snakemake) as plan:
        inputs, outputs = list(map(Path, snakemake.input)), list(map(Path, snakemake.output))
        wildcards, watched = tuple(snakemake.wildcards), plan.watched(name, inputs)
        sources_before = plan.origin(name, *wildcards)["content"]
        read_before = checksums(plan.out, watched)
        with discarding_unreadable(plan.out, inputs):
            yield StepRun(plan, plan.out.only(inputs + outputs), plan.settings_of(name), outputs)
        origin, read = plan.origin(name, *wildcards), checksums(plan.out, watched)
        # `annotate` fetches its own sources, which then appear.
        same_sources = sources_before.items() <= origin["content"].items()
        if not (same_sources and read == read_before):
            raise InputError(f"The inputs of `{name}` changed while it ran. Run again.")
        path = Path(snakemake.output.record)
        written = checksums(plan.out, (output for output in outputs if output != path))
        StepRecord(**origin, inputs=read, outputs=written).write(path)


def fit_batch(snakemake: Any) -> None:
    """Run a job of many fits: the drugs in its params, with the folds and methods in its name."""
    from drugscreen.learn.fitting import fit_folds

    folders, methods = snakemake.params.batch, snakemake.wildcards.method.split("+")
    folds = _folds_in(snakemake.wildcards.get("folds"))
    table = snakemake.input.get("selected_genes")
    with job(snakemake) as plan:
        again = is_forced(snakemake.rule) or plan.is_redone
        selected_genes = Path(table) if table else None
        fit_folds(plan.out, plan.settings, folders, methods, folds, again, selected_genes)
        record = {"drugs": folders, "methods": methods, "folds": folds, "ended": time.time()}
        write_json(Path(snakemake.output.record), record)


def _folds_in(name: str | None) -> Sequence[int | None]:
    """Return the folds in a job's name, such as `fold1+6`. With no name, it is of all lines."""
    return [int(fold) for fold in name.removeprefix("fold").split("+")] if name else [None]


@contextmanager
def logged(rule: str, log_file: str) -> Iterator[None]:
    """Log the block to a file and the terminal. An error is logged, and ends the process."""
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


def _use_writable_kernel_cache(out: Layout) -> None:
    """Keep compiled kernels in the results folder, if the usual cache cannot be written."""
    from saddlenet.kernels import cache_folder

    if not _can_write(cache_folder()):
        os.environ["SADDLENET_CACHE"] = str(out.kernels)


def _can_write(folder: Path) -> bool:
    """Return whether a folder can be written to, or created."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    return existing.is_dir() and os.access(existing, os.W_OK)
