"""Removing what an earlier run made, and what today's data and settings would not give."""

from collections.abc import Iterator
from pathlib import Path

from drugscreen.core.errors import InputError
from drugscreen.pipeline.earlier_outputs import UNLISTED
from drugscreen.pipeline.plan import Plan
from drugscreen.pipeline.records import StepRecord, checksums
from drugscreen.pipeline.steps import STEPS
from drugscreen.store import ledger
from drugscreen.store.layout import Layout

_NO_STEPS = (ledger.OF_CURVES, UNLISTED)  # ledgers of files that no record lists
# Every study has these steps. Their outputs stay until they are replaced, even after `check`.
_OF_EVERY_STUDY = (
    "intersect_lines", "filter_compounds", "select_genes", "annotate", "aggregate", "report"
)  # fmt: skip


def remove_left_overs(plan: Plan) -> list[Path]:
    """Delete the tables, figures and pages that belong to no step's present result.

    Return their paths. Inputs, fits and changed files stay, and so does all that `curves` made.
    """
    out = plan.out
    made, of_no_step = (ledger.read_ledger(out, names) for names in (None, _NO_STEPS))
    wanted, inputs = _present_outputs(plan), {path.resolve() for path in plan.users_files()}
    left_over = [
        path
        for path in sorted(made.keys() - wanted)
        if _is_for_reading(out, path)
        and ledger.is_as_made(path, made)
        and not ledger.is_as_made(path, of_no_step)
        and path.resolve() not in inputs
    ]
    for path in left_over:
        path.unlink()
    ledger.remove_empty_folders(out, left_over)
    return left_over


def _is_for_reading(out: Layout, path: Path) -> bool:
    """Return whether a file is a result, and is not kept to spare a later run some work."""
    of_work = {
        out.root / "fits", out.root / "grids", out.models, out.transfer.samples.parent,
        out.downloads, out.simulated, out.logs, out.runs, out.records,
    }  # fmt: skip
    return of_work.isdisjoint(path.parents)


def _present_outputs(plan: Plan) -> set[Path]:
    """Return the outputs of the steps whose data are still those of the results folder."""
    records = list(_records(plan.out))
    outdated = [record for step, job, record in records if _has_other_data(plan, step, job, record)]
    optional = [record for step, _, record in records if step not in _OF_EVERY_STUDY]
    for record in outdated:  # which grows by the steps that read an outdated step's output
        outdated += [
            reader
            for reader in optional
            if reader not in outdated and (reader.inputs or {}).keys() & (record.outputs or {})
        ]
    present = [record for *_, record in records if record not in outdated]
    return {plan.out.root / name for record in present for name in record.outputs or ()}


def _records(out: Layout) -> Iterator[tuple[str, str | None, StepRecord]]:
    """Yield each stored record, with its step and the name of its drug or fold, if it has one."""
    jobs: dict[Path, tuple[str, str | None]] = {}
    for step in STEPS:  # a step's old name comes later, and has the same record
        for job in (None, *(path.stem for path in (out.records / step).glob("*.json"))):
            jobs.setdefault(out.record(step, job), (step, job))
    for path, (step, job) in jobs.items():
        if record := StepRecord.read(path):
            yield step, job, record


def _has_other_data(plan: Plan, step: str, job: str | None, record: StepRecord) -> bool:
    """Return whether an optional step was made from other files than are there now."""
    if step in _OF_EVERY_STUDY or record.inputs is None:
        return False
    try:
        content = plan.origin(step, job)["content"]
    except (InputError, KeyError, FileNotFoundError):  # its drug is not in today's screen
        return True
    content.pop("revisions", None)  # of the methods, which are no data
    inputs = checksums(plan.out, (plan.out.root / name for name in record.inputs))
    return not (
        content.items() <= record.content.items() and inputs.items() <= record.inputs.items()
    )
