"""Deleting what the workflow made in a results folder, and nothing else."""

import logging
import shutil
from collections.abc import Iterator
from pathlib import Path

from drugscreen.core.errors import InputError, some
from drugscreen.core.names import folders
from drugscreen.core.notes import Code, info
from drugscreen.pipeline.earlier_outputs import recorded_outputs
from drugscreen.store import ledger
from drugscreen.store.files import DIGEST_GLOB, TEMPORARY_GLOB, is_stamped, read_meta
from drugscreen.store.layout import Layout

log = logging.getLogger(__name__)

_KERNELS_GLOB = "[0-9a-f]" * 20  # as saddlenet names its folders


def clean(out: Layout) -> None:
    """Delete the files that the workflow made, and the folders that are then empty.

    A file that has been changed since is kept, and named in the log.
    """
    if not out.root.is_dir():
        log.warning(info(Code.OTHER, f"There is no folder {out.root}, so nothing was removed."))
        return
    made = ledger.read_ledger(out)
    ledger.enter_new(out, "clean", recorded_outputs(out), made)
    ours = {path for path in made if ledger.is_as_made(path, made)}
    ours.update(_known_by_content(out))
    for folder in {path.parent for path in [*made, *ours]}:
        ours.update(folder.glob(TEMPORARY_GLOB))  # half written by a job that was killed
    for ending in ("unfinished", "version"):
        ours.update(out.downloads.glob(f"*/.*.{ending}"))
    changed = sorted(path for path in made.keys() - ours if path.exists())
    for path in [*ours, *ledger.ledger_files(out)]:  # the ledger last, in case this is cut off
        path.unlink()
    kernels = list(out.kernels.glob(_KERNELS_GLOB))
    for folder in kernels:
        shutil.rmtree(folder, ignore_errors=True)
    ledger.remove_empty_folders(out, [*made, *ours, *kernels, out.ledger / "*"])
    text = f"Removed {len(ours):,} files from {out.root}."
    if changed:
        text += f" These have been changed since they were made, and are kept: {some(changed)}."
    log.warning(info(Code.OTHER, text))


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
    yield from filter(is_stamped, stamped)


def _is_a_fit_in_its_place(out: Layout, path: Path) -> bool:
    """Return whether this is a fit at its own path. A user's copy under another name is theirs."""
    try:
        fit = read_meta(path)
        # A drug's folder has a hash if another drug differs from it only in case.
        possible = folders([fit["drug"]]) + folders([fit["drug"]] * 2)
        return path in (out.fit(folder, fit["fold"], fit["method"]) for folder in possible)
    except (InputError, OSError, KeyError):
        return False
