"""Keeping a run of the workflow away from the user's files, and from other runs."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path

from drugscreen.core.errors import InputError, some
from drugscreen.core.notes import Code, info, warning
from drugscreen.pipeline.earlier_outputs import Ownership
from drugscreen.pipeline.events import announce
from drugscreen.pipeline.left_overs import remove_left_overs
from drugscreen.pipeline.plan import Plan
from drugscreen.store import ledger
from drugscreen.store.locks import sole_run

_OF_LOGS = "logs"  # the ledger of the files that are not written by `atomic`


class Guard:
    """Checks each job's files before Snakemake deletes them, and tidies up after the run.

    `needed` are the steps that the run's targets need. It grows as the run is planned.
    """

    def __init__(self, plan: Plan, needed: Collection[str]) -> None:
        self._plan, self._out, self._needed = plan, plan.out, needed
        self._checked: set[Path] = set()

    @cached_property
    def _ownership(self) -> Ownership:
        return Ownership(self._out)

    @contextmanager
    def running(self, lock: bool) -> Iterator[None]:
        """Hold the results folder for a run. If the run succeeds, remove what is left over."""
        is_absent = "clean" in self._needed and not self._out.root.exists()
        with sole_run(self._out.root) if lock and not is_absent else nullcontext():
            yield
            if "intersect_lines" in self._needed and (removed := remove_left_overs(self._plan)):
                text = (
                    f"Removed what was made from other data or settings: {some(removed, 4, 200)}."
                )
                announce(info(Code.OTHER, text))

    def check(self, outputs: Collection[Path], logs: Collection[Path] = ()) -> None:
        """Raise an error if a file that the planned jobs will write is the user's."""
        paths = self._in_results([*outputs, *logs, *self._undeclared(outputs)])
        paths = [path for path in paths if path not in self._checked]
        ledger.refuse_to_replace_inputs(paths, self._plan.users_files())
        ledger.refuse_to_replace(self._out, paths, self._ownership.made)
        self._checked.update(paths)

    def warn(self, outputs: Collection[Path], logs: Collection[Path]) -> None:
        """Say, in a dry run, what would stop the real one."""
        try:
            self.check(outputs, logs)
        except InputError as error:
            announce(warning(Code.OTHER, f"the run will stop: {error}"))

    def admit(self, outputs: Collection[Path], logs: Collection[Path]) -> None:
        """Check the files of jobs that are about to run, and enter their logs in the ledger."""
        self.check(outputs, logs)
        if logs := self._in_results(logs):
            self._ownership.adopt()
            entries = {path: {ledger.ANY_CONTENT} for path in logs}
            ledger.enter_new(self._out, _OF_LOGS, entries, self._ownership.made)

    def _in_results(self, paths: Collection[Path]) -> list[Path]:
        """Leave out the files of an importing workflow, and Snakemake's own."""
        return [
            path
            for path in paths
            if path.is_relative_to(self._out.root) and path.parts[0] != ".snakemake"
        ]

    def _undeclared(self, outputs: Collection[Path]) -> list[Path]:
        """Return the fits and figures that no rule can declare, once the drugs are known."""
        out, paths = self._out, list[Path]()
        if out.cohort in outputs or not out.cohort.exists():
            return []
        if out.record("aggregate") in outputs:
            paths += map(Path, self._plan.fits())
        if out.record("report") in outputs:
            for drug in self._plan.folders():
                paths += [out.figure(f"drugs/{drug}", kind) for kind in ("png", "pdf")]
        return paths
