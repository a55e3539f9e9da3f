"""Deleting what the workflow made in a results folder, and nothing else."""

import contextlib
import logging
import shutil
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from drugscreen.core.errors import InputError, some
from drugscreen.core.names import folders
from drugscreen.core.notes import Code, info
from drugscreen.pipeline.plan import Plan
from drugscreen.pipeline.records import StepRecord
from drugscreen.sources.locations import SIMULATED
from drugscreen.store import ledger
from drugscreen.store.files import DIGEST_GLOB, read_json, read_meta
from drugscreen.store.layout import Layout

log = logging.getLogger(__name__)

_BEFORE_THE_LEDGER = "earlier"
# Earlier releases named a job's log as its record, but for these.
_LOG_OF_RECORD = {"write_report": "report", "train": "train_model", "dense_grid": "grid"}


def clean(out: Layout) -> None:
    """Delete the files that the workflow made, and the folders that are then empty.

    A file that has been changed since is kept, and named in the log.
    """
    if not out.root.is_dir():
        log.warning(info(Code.OTHER, f"There is no folder {out.root}, so nothing was removed."))
        return
    _enter_recorded_outputs(out)
    made = ledger.read_ledger(out)
    if out.check in made:  # the target `check` copies it to its log
        made[out.logs / "check.log"] = made[out.check]
    ours = {path for path in made if ledger.is_as_made(path, made)}
    ours.update(_known_by_content(out), _known_by_name(out))
    for folder in {path.parent for path in [*made, *ours]}:
        ours.update(folder.glob(f".{DIGEST_GLOB}.part"))  # half written by a job that was killed
    changed = sorted(path for path in made.keys() - ours if path.exists())
    for path in [*ours, *ledger.ledger_files(out)]:  # the ledger last, in case this is cut off
        path.unlink()
    shutil.rmtree(out.kernels, ignore_errors=True)
    _remove_empty_folders(out, [*made, *ours, out.ledger / "*"])
    text = f"Removed {len(ours):,} files from {out.root}."
    if changed:
        text += f" These have been changed since they were made, and are kept: {some(changed)}."
    log.warning(info(Code.OTHER, text))


def adopt_earlier_outputs(out: Layout) -> None:
    """Start the ledger of an earlier release's folder, before a run replaces its records."""
    if not (out.ledger / f"{_BEFORE_THE_LEDGER}.jsonl").exists():
        _enter_recorded_outputs(out)


def _enter_recorded_outputs(out: Layout) -> None:
    """Enter in the ledger the outputs that the steps' records list, and their jobs' logs."""
    entries: list[tuple[str, str]] = []
    for path in filter(_is_stamped, out.records.rglob("*.json")):
        if (record := StepRecord.read(path)) and record.outputs:
            entries += record.outputs.items()
        step, *job = path.relative_to(out.records).with_suffix("").parts
        log_file = "/".join([out.logs.name, _LOG_OF_RECORD.get(step, step), *job]) + ".log"
        entries.append((log_file, ledger.ANY_CONTENT))
    ledger.append(out, _BEFORE_THE_LEDGER, entries)


def remove_other_figures(plan: Plan, drawn: Collection[Path]) -> None:
    """Delete figures that an earlier report drew and this one did not, as they may be out of date.

    A drug's figure stays if it was drawn as a target of its own, from the same tables.
    """
    outdated = [
        path
        for folder in ("drugs", "classes", "curves")
        for path in set((plan.out.figures / folder).glob("*")) - set(drawn)
        if not (folder == "drugs" and plan.is_current("drug_figure", path.stem))
    ]
    ledger.remove_if_made(plan.out, outdated)


def _known_by_content(out: Layout) -> Iterator[Path]:
    """Yield the files whose content shows that they are ours, whichever release wrote them."""
    for path in [*out.root.glob("fits/*/fold*/*.npz"), *out.models.glob("*/*.npz")]:
        if _is_a_fit_in_its_place(out, path):
            yield path
    stamped = [
        *out.bases.glob(f"{DIGEST_GLOB}.npz"),
        *out.records.rglob("*.json"),
        *out.runs.glob("[0-9]*T[0-9]*.json"),
        *out.downloads.glob("public/*.json"),
        out.training_expression,
        out.trained_on,
        out.verdicts,
    ]
    yield from filter(_is_stamped, stamped)


def _known_by_name(out: Layout) -> Iterator[Path]:
    """Yield the demo's inputs, unfinished downloads, and a marker that Snakemake touches."""
    for ending in ("unfinished", "version"):
        yield from out.downloads.glob(f"*/.*.{ending}")
    simulated = [out.simulated / name for name in SIMULATED.values()]
    yield from filter(Path.is_file, [*simulated, out.simulated_plates, out.response_at_hand])


def _is_a_fit_in_its_place(out: Layout, path: Path) -> bool:
    """Return whether this is a fit at its own path. A user's copy under another name is theirs."""
    try:
        fit = read_meta(path)
        # A drug's folder has a hash if another drug differs from it only in case.
        possible = folders([fit["drug"]]) + folders([fit["drug"]] * 2)
        return path in (out.fit(folder, fit["fold"], fit["method"]) for folder in possible)
    except (InputError, OSError, KeyError):
        return False


def _is_stamped(path: Path) -> bool:
    """Return whether this is a JSON or npz file with one of our format versions."""
    try:
        (read_json if path.suffix == ".json" else read_meta)(path)
    except (InputError, OSError, TypeError, AttributeError, KeyError):
        return False
    return True


def _remove_empty_folders(out: Layout, files: Iterable[Path]) -> None:
    below = {parent for file in files for parent in file.relative_to(out.root).parents[:-1]}
    for folder in sorted(below, reverse=True):
        with contextlib.suppress(OSError):  # it holds something of the user's
            (out.root / folder).rmdir()
