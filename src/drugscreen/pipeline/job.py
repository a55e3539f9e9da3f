"""How a rule's script calls drugscreen."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drugscreen.core.notes import InputError, MethodError, OutdatedError
from drugscreen.pipeline import events
from drugscreen.pipeline.driver import collect_less_often
from drugscreen.settings import CHECKOUT, Settings, typed
from drugscreen.store.layout import Layout

if TYPE_CHECKING:  # a fitting job reads no source file
    from drugscreen.datasets.locations import Inputs

log = logging.getLogger("drugscreen")


def share_checkout_with_jobs() -> None:
    """Put a checkout's source on PYTHONPATH, so that jobs run it even if it is not installed."""
    if CHECKOUT:
        paths = str(CHECKOUT), os.environ.get("PYTHONPATH")
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


@contextmanager
def job(snakemake: Any) -> Iterator[tuple[Layout, Settings]]:
    """Run a rule's script with the paths that the rule declares. An error ends the process."""
    collect_less_often()
    out = Layout(snakemake.config["resolved"]["results"])
    out.sources = snakemake.config["resolved"]["sources"]
    _use_writable_kernel_cache(out)
    declared = set(map(Path, [*snakemake.input, *snakemake.output]))
    with _logged(snakemake.rule, snakemake.log[0]):
        yield out.only(declared), typed(snakemake.config)


def fit_outputs(snakemake: Any) -> None:
    """Run a fitting job: make the fits that are its outputs, fits/<drug>/fold<k>/<method>.npz."""
    from drugscreen.models.catalog import chosen_drugs
    from drugscreen.models.fitting import fit_folds

    drug, fits = snakemake.wildcards.drug, list(map(Path, snakemake.output))
    methods = list(dict.fromkeys(path.stem for path in fits))
    folds = sorted({int(path.parent.name.removeprefix("fold")) for path in fits})
    with job(snakemake) as (out, settings):
        drugs = None if drug == chosen_drugs(settings) else [drug]
        selected_genes = out.selected_genes if out.has("selected_genes") else None
        fit_folds(out, settings, drugs, methods, folds, selected_genes)


@dataclass(frozen=True)
class StepRun:
    """What a step's script works with."""

    out: Layout  # with only the paths that its rule declares
    settings: Settings  # with only the step's keys
    inputs: "Inputs"  # all the source files that its results rest on


@contextmanager
def step(snakemake: Any, name: str) -> Iterator[StepRun]:
    """Run a step as a `job`, with only its settings. Check the stamps read, and write its own."""
    from drugscreen.datasets.locations import discarding_unreadable
    from drugscreen.pipeline.sources import use_sources
    from drugscreen.pipeline.steps import (
        STEPS,
        Origin,
        Stamp,
        inputs_behind,
        origin,
        settings_of,
        sources_of,
    )
    from drugscreen.store.kept import checksums

    with job(snakemake) as (out, settings):
        inputs, outputs = list(map(Path, snakemake.input)), list(map(Path, snakemake.output))
        use_sources(out, settings, sources_of(name, settings), snakemake.input)
        followed = [] if STEPS[name].by_digest else inputs
        origins, read = dict[str, Origin](), sorted(out.files().intersection(followed))
        for path in followed:
            if path.is_relative_to(out.stamps) and (stamp := Stamp.read(path)):
                stamp.require_current(out, settings, read)
                origins |= stamp.origins

        before = origin(name, out, settings)
        sources = inputs_behind(origins | {name: before}, settings)
        with discarding_unreadable(out, inputs):
            yield StepRun(out, settings_of(name, settings), sources)
        origins[name] = origin(name, out, settings)
        if not before["sources"].items() <= origins[name]["sources"].items():
            raise InputError(f"The inputs of `{name}` changed while it ran. Run again.")
        files = checksums(out, read), checksums(out, outputs)
        Stamp(name, origins, *files).write(Path(snakemake.output.stamp))


@contextmanager
def _logged(rule: str, log_file: str) -> Iterator[None]:
    """Log the block to a file and the terminal. An error is logged, and ends the process."""
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    log.setLevel(logging.INFO)
    log.addHandler(terminal)
    log.addHandler(events.Forward(rule))
    try:
        log.addHandler(logging.FileHandler(log_file, "w", encoding="utf-8"))
        yield
    except MethodError as error:
        log.info("The method's traceback:", exc_info=True)
        log.error("\nError: %s\nIts log is %s.\n", error, log_file)
    except InputError as error:
        log.error("\nError: %s\n", error)
        if isinstance(error, OutdatedError):
            events.emit("outdated", rules=error.rules)
    except OSError as error:
        log.error("\nError: %s. Check the disk's space and permissions, and run again.\n", error)
    except Exception as error:
        text = "The rule %s failed: %r. That is a fault of drugscreen's; please report it with %s."
        log.exception(text, rule, error, log_file)
    else:
        return
    sys.exit(1)


def _use_writable_kernel_cache(out: Layout) -> None:
    """Keep compiled kernels in the results folder, if the usual cache cannot be written."""
    from saddlenet.kernels.loader import cache_folder

    folder = cache_folder().absolute()
    existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        os.environ["SADDLENET_CACHE"] = str(out.kernels)
