"""What the workflow asks of Snakemake, and tells it, beyond the rules.

Snakemake has no public way to do these things, so this module alone touches its `dag`.
tests/pipeline/test_nothing_stale.py fails if a release of Snakemake changes what it uses.
"""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

_FORCED = "DRUGSCREEN_FORCED"  # jobs inherit it, on a cluster too
_SOURCE = Path(__file__).parents[2]
CHECKOUT = _SOURCE if _SOURCE.name == "src" else None


class Scheduler:
    """Its methods are for input functions, as the `dag` exists only once the rules are read."""

    def __init__(self, workflow: Any, results: Path) -> None:
        self._workflow, self._results = workflow, results
        self._dag: Any = None

    @property
    def is_planning(self) -> bool:
        """Whether this is the Snakemake that the user started, and not one that runs a job."""
        return self._workflow.is_main_process

    def is_forced(self, rules: Collection[Any]) -> bool:
        """Whether any of these is, by --forcerun, --forceall, a profile or Snakemake's API."""
        forced = {rule.name for rule in self._current_dag().forcerules}
        return any(proxy.rule.name in forced for proxy in rules)

    def run_if(self, due: bool, output: Path) -> list[str]:
        """Have the job that makes `output` run if it is due, whatever the files' dates."""
        dag = self._current_dag()
        if due:
            dag.forcefiles.add(str(output))
        return []  # as an input function must

    def _current_dag(self) -> Any:
        if self._dag is not self._workflow.dag:
            self._dag = self._workflow.dag
            self._allow_any_dates()
            if self.is_planning:
                os.environ[_FORCED] = " ".join(rule.name for rule in self._dag.forcerules)
        return self._dag

    def _allow_any_dates(self) -> None:
        """Snakemake fails a job whose input is dated after its output, and deletes the output."""
        check_dates = self._dag.check_output_mtime

        async def check_those_of_other_workflows(job: Any, outputs: list[str]) -> None:
            if not all(Path(path).is_relative_to(self._results) for path in outputs):
                await check_dates(job, outputs)

        self._dag.check_output_mtime = check_those_of_other_workflows


def forced_rules() -> list[str]:
    return os.environ.get(_FORCED, "").split()


def is_forced(rule: str) -> bool:
    """For a job. One of many fits spares those that are current, so it must be told when not to."""
    return rule in forced_rules()


def share_checkout_with_jobs() -> None:
    """A checkout's jobs run its code, whether or not that is installed."""
    if CHECKOUT:
        paths = str(CHECKOUT), os.environ.get("PYTHONPATH")
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
