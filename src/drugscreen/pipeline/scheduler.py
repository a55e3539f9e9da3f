"""What the workflow asks of Snakemake, and tells it, beyond the rules.

Snakemake has no public way to do these things, so its private `dag` is reached only from here. Each
run checks that the `dag` still behaves as is assumed here, and stops if it does not.
"""

import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drugscreen.core.errors import InputError

if TYPE_CHECKING:
    from drugscreen.pipeline.guard import Guard

_FORCED = "DRUGSCREEN_FORCED"  # jobs inherit it, on a cluster too
_SOURCE = Path(__file__).parents[2]
CHECKOUT = _SOURCE if _SOURCE.name == "src" else None

_TESTED_WITH = "9.27"
_SETS_OF_THE_DAG = ("forcerules", "forcefiles", "omitrules")
_OTHER_PARTS = (
    "check_output_mtime", "finished", "jobs", "needrun", "new_job", "update_needrun",
    "rules_allowed_for_needrun", "needrun_jobs", "clean",
)  # fmt: skip


class Scheduler:
    """The workflow's access to Snakemake's plan.

    Its methods are mostly for input functions, as there is no `dag` until the rules are read. A
    rule is given as `rules.NAME`, which in a module stands for the rule under its new name.
    """

    def __init__(self, workflow: Any, results: Path, guard: "Guard | None" = None) -> None:
        self._workflow, self._results, self._guard = workflow, results, guard
        self._is_running = False  # and not still planning, or only listing
        # It is made in workflow/rules/. A rule from any other folder is an importing workflow's.
        self._rules_folder = Path(str(workflow.current_basedir))
        self._dag: Any = None
        self._due: set[str] = set()  # outputs whose jobs must run
        self._errors: list[Exception] = []  # of input functions
        self.before_jobs: list[Callable[[], None]] = []  # each may stop a run that has work to do

    @property
    def is_planning(self) -> bool:
        """Whether this is the Snakemake that the user started, and not one that runs a job."""
        return self._workflow.is_main_process

    @property
    def uses_conda(self) -> bool:
        """Whether the run has `--sdm conda`."""
        methods = self._workflow.deployment_settings.deployment_method
        return any(method.name == "CONDA" for method in methods)

    @property
    def targets(self) -> set[str]:
        """The rules and files that the user named."""
        return set(self._workflow.dag_settings.targets)

    def is_forced(self, rules: Collection[Any]) -> bool:
        """Return whether any of these rules is forced, by an option, a profile or the API."""
        forced = {rule.name for rule in self.attach().forcerules}
        return any(proxy.rule.name in forced for proxy in rules)

    def run_if(self, due: bool, output: Path) -> list[str]:
        """Have the job that makes `output` run if it is due, whatever the files' dates."""
        dag = self.attach()
        if due:
            dag.forcefiles.add(str(output))
            self._due.add(str(output))
        return []  # as an input function must

    def attach(self) -> Any:
        """Return Snakemake's `dag`. The first call checks it, and makes our changes to it."""
        if self._dag is not self._workflow.dag:
            self._check_parts(self._workflow.dag)
            self._dag, self._due, self._errors = self._workflow.dag, set(), []
            self._allow_any_dates()
            if self.is_planning:
                self._remember_errors()
                self._check_each_plan()
                if self._guard:
                    self._guard_the_run(self._guard)
                    self._guard_deleting(self._guard)
                os.environ[_FORCED] = " ".join(rule.name for rule in self._dag.forcerules)
        return self._dag

    def check_lock(self) -> None:
        """Stop a run that is about to start jobs, if it has not taken the lock that guards them."""
        has_our_jobs = self._dag is not None  # a Snakefile that includes ours may run only its own
        if has_our_jobs and not (self._is_running or self._workflow.touch):
            raise _changed("did not take its lock", "your own files could be deleted")

    def _check_parts(self, dag: Any) -> None:
        for name in _SETS_OF_THE_DAG:
            if not isinstance(getattr(dag, name, None), set):
                raise _changed(f"has no set `{name}`")
        for name in _OTHER_PARTS:
            if not hasattr(dag, name):
                raise _changed(f"has no `{name}`")
        named = filter(self._workflow.is_rule, self._workflow.dag_settings.forcerun)
        if not set(named) <= {getattr(rule, "name", None) for rule in dag.forcerules}:
            raise _changed("does not list the forced rules in `forcerules`")

    def _remember_errors(self) -> None:
        """Keep input functions' errors, which Snakemake ignores if an old output is there."""
        from snakemake.exceptions import InputFunctionException  # late, as it is slow to import

        new_job = self._dag.new_job

        async def new_job_or_remember(rule: Any, *arguments: Any, **options: Any) -> Any:
            try:
                return await new_job(rule, *arguments, **options)
            except InputFunctionException as error:
                if any(Path(path).is_relative_to(self._results) for path in rule.output):
                    self._errors.append(error)
                raise

        self._dag.new_job = new_job_or_remember

    def _check_each_plan(self) -> None:
        """Whenever Snakemake has decided which jobs to run, see that those due are among them."""
        dag = self._dag
        update_needrun = dag.update_needrun

        async def update_and_check(*arguments: Any, **options: Any) -> None:
            if self._errors:
                raise self._errors[0]
            await update_needrun(*arguments, **options)
            allowed = dag.rules_allowed_for_needrun
            for job in dag.jobs:
                is_due = job.rule in dag.forcerules or not self._due.isdisjoint(job.output)
                may_run = not allowed or job.rule.name in allowed
                if is_due and may_run and not (dag.needrun(job) or dag.finished(job)):
                    raise _changed(f"would not run a job of `{job.rule.name}` that is due")
            if self._is_running:  # a checkpoint has brought further jobs
                self._admit_jobs()

        dag.update_needrun = update_and_check

    def _guard_the_run(self, guard: "Guard") -> None:
        """Extend Snakemake's lock, which is of the working folder, to the results folder."""
        workflow = self._workflow
        if workflow.executor_plugin is None or workflow.touch:  # no job will run
            return
        snakemakes_lock = workflow.persistence.lock

        @contextmanager
        def lock() -> Iterator[None]:
            if not workflow.dryrun and any(self._dag.needrun_jobs()):
                for check in self.before_jobs:
                    check()
            ours = guard.running(workflow.execution_settings.lock)
            with _plain_errors(), nullcontext() if workflow.dryrun else ours, snakemakes_lock():
                self._is_running = True
                self._admit_jobs()
                yield

        workflow.persistence.lock = lock

    def _admit_jobs(self) -> None:
        """Have the guard check the jobs to be run, since Snakemake deletes their old files."""
        if guard := self._guard:
            admit = guard.warn if self._workflow.dryrun else guard.admit
            with _plain_errors():
                admit(*self._files_of(self._dag.needrun_jobs()))

    def _guard_deleting(self, guard: "Guard") -> None:
        """Stop --delete-all-output if one of the outputs is a file of the user's."""
        clean = self._dag.clean

        async def check_and_clean(only_temp: bool = False, **options: Any) -> None:
            if not only_temp:
                with _plain_errors():
                    guard.check(self._files_of(self._dag.jobs, even_updated=True)[0])
            await clean(only_temp=only_temp, **options)

        self._dag.clean = check_and_clean

    def _files_of(
        self, jobs: Iterable[Any], even_updated: bool = False
    ) -> tuple[set[Path], set[Path]]:
        """Return our jobs' outputs, and their logs and markers. Snakemake spares an `update`."""
        from snakemake.io import is_flagged

        outputs, logs = set[Path](), set[Path]()
        for job in jobs:
            if Path(str(job.rule.basedir)) not in (self._rules_folder, self._rules_folder.parent):
                continue
            logs.update(map(Path, job.log))
            for output in job.output:
                if even_updated or not is_flagged(output, "update"):
                    (logs if is_flagged(output, "touch") else outputs).add(Path(output))
        return outputs, logs

    def _allow_any_dates(self) -> None:
        """Stop Snakemake from failing our jobs whose input is dated after their output."""
        check_dates = self._dag.check_output_mtime

        async def check_those_of_other_workflows(job: Any, outputs: list[str]) -> None:
            if not all(Path(path).is_relative_to(self._results) for path in outputs):
                await check_dates(job, outputs)

        self._dag.check_output_mtime = check_those_of_other_workflows


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Raise our errors as Snakemake's, which it prints without a traceback."""
    from snakemake.exceptions import WorkflowError

    try:
        yield
    except InputError as error:
        raise WorkflowError(str(error)) from None


def _changed(how: str, risk: str = "old results could pass for current ones") -> Exception:
    from snakemake.exceptions import WorkflowError

    return WorkflowError(
        f"The scheduler of Snakemake {metadata.version('snakemake')} {how}, so {risk}. Upgrade "
        f"drugscreen, or run: pip install 'snakemake=={_TESTED_WITH}.*'"
    )


def _forced_rules() -> list[str]:
    """Return the names of the forced rules, as the planning process passed them to its jobs."""
    return os.environ.get(_FORCED, "").split()


def is_forced(rule: str) -> bool:
    """Return, within a job, whether its rule is forced. It then refits current fits too."""
    return rule in _forced_rules()


def share_checkout_with_jobs() -> None:
    """Put a checkout's source on PYTHONPATH, so that jobs run it even if it is not installed."""
    if CHECKOUT:
        paths = str(CHECKOUT), os.environ.get("PYTHONPATH")
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
