import sys
from pathlib import Path

from snakemake.common.configfile import load_configfile
from snakemake.exceptions import WorkflowError
from snakemake.logging import logger

# A checkout runs its own code, whether or not that is installed.
SOURCE = Path(str(workflow.current_basedir)).resolve().parents[1] / "src"
if (SOURCE / "drugscreen").is_dir():
    sys.path.insert(0, str(SOURCE))

try:
    import drugscreen.pipeline.plan
except ModuleNotFoundError as error:
    missing = str(error.name).partition(".")[0]
    raise WorkflowError(
        f"This workflow needs the Python package drugscreen and its dependencies, but `{missing}` "
        "is not installed beside Snakemake. Run `pip install git+URL`, with the URL of the "
        "repository that this workflow is from; or in a clone of it, `pip install .`"
    ) from None

from drugscreen.core.errors import InputError
from drugscreen.core.roles import IN_FULL
from drugscreen.learn.methods import METHODS, lead_method
from drugscreen.pipeline import events, provenance
from drugscreen.pipeline.fit_rules import FIT_RULES
from drugscreen.pipeline.garbage import collect_less_often
from drugscreen.pipeline.guard import Guard
from drugscreen.pipeline.plan import Plan
from drugscreen.pipeline.scheduler import Scheduler, share_checkout_with_jobs
from drugscreen.pipeline.sources import found_beside_config
from drugscreen.sources.secrets import hidden, hide_secrets
from drugscreen.settings import BUNDLE, load_settings


configfile: str(BUNDLE / "config" / "config.yaml")


logger.addFilter(hide_secrets)
share_checkout_with_jobs()
NEEDED = set()  # the steps that the targets need, whether or not they are due
try:
    CONFIGS = {path: load_configfile(path) for path in workflow.overwrite_configfiles}
    PLAN = Plan(found_beside_config(load_settings(config), CONFIGS))
    SETTINGS = PLAN.settings
    SCHEDULER = Scheduler(workflow, PLAN.out.root, Guard(PLAN, NEEDED))
    if SCHEDULER.is_planning:
        PLAN.check_reference()
except InputError as error:
    raise WorkflowError(hidden(str(error))) from None

config.update(SETTINGS)  # so scripts get checked values
OUT = PLAN.out
events.emit(
    "results",
    folder=str(OUT.root.absolute()),
    method=lead_method(SETTINGS),
    protocol=SETTINGS.protocol,
)
ENV = str(BUNDLE / "envs" / "drugscreen.yaml")
R_ENV = str(BUNDLE / "envs" / "bayesreg.yaml")
# In a module, the source files may yet be made by the importing workflow's rules.
STANDALONE = Path(workflow.basedir).resolve() in (BUNDLE.resolve(), BUNDLE.resolve() / "workflow")


if STANDALONE:  # the process is ours
    collect_less_often()


def check_storage(cohort):
    if Path(cohort) != OUT.cohort:
        raise WorkflowError(
            "drugscreen needs its `results` folder on a filesystem that all jobs share. Run "
            "without --default-storage-provider and --shared-fs-usage none; in a module, set "
            "`results` in place of `prefix`."
        )


def check_programs():
    """A dry run does not come here, and with --sdm conda the jobs have their own R."""
    will_fit = NEEDED & {*FIT_RULES, "train_model", "transfer_fit", "rank_fit"}
    if will_fit and not SCHEDULER.uses_conda:
        try:
            PLAN.check_external_methods()
        except InputError as error:
            raise WorkflowError(str(error)) from None


SCHEDULER.before_jobs.append(check_programs)


def record_run(status):
    if "clean" not in NEEDED:
        provenance.record_run(OUT, SETTINGS, status)


onstart:
    SCHEDULER.check_lock()
    events.emit("started")
    record_run("started")


onsuccess:
    record_run("finished")
    if not events.is_followed():  # or else the `drugscreen` command shows them
        from drugscreen.launch.terminal import show_results

        show_results(OUT, NEEDED, lead_method(SETTINGS), SETTINGS.protocol)


onerror:
    record_run("failed")
