import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger

# A checkout runs its own code, whether or not that is installed.
SOURCE = Path(str(workflow.current_basedir)).resolve().parents[1] / "src"
if (SOURCE / "drugscreen").is_dir():
    sys.path.insert(0, str(SOURCE))

from drugscreen.errors import InputError
from drugscreen.pipeline import events, invocation, provenance
from drugscreen.pipeline.plan import Plan
from drugscreen.readers.secrets import hidden
from drugscreen.settings import BUNDLE, load_settings


configfile: str(BUNDLE / "config" / "config.yaml")


logger.addFilter(invocation.hide_secrets)
try:
    SETTINGS = load_settings(config)
    PLAN = Plan(SETTINGS)
    if PLANNING := invocation.begin():
        PLAN.check_methods()
except InputError as error:
    raise WorkflowError(hidden(str(error))) from None

config.update(SETTINGS)  # so scripts get checked values
OUT = PLAN.out
events.emit("results", folder=str(OUT.root.absolute()))
ENV = str(BUNDLE / "envs" / "drugscreen.yaml")
# In a module, the source files may yet be made by the importing workflow's rules.
STANDALONE = Path(workflow.basedir).resolve() in (BUNDLE.resolve(), BUNDLE.resolve() / "workflow")


def check_storage(cohort):
    if Path(cohort) != OUT.cohort:
        raise WorkflowError(
            "drugscreen needs its `results` folder on a filesystem that all jobs share. Run "
            "without --default-storage-provider and --shared-fs-usage none; in a module, set "
            "`results` in place of `prefix`."
        )


onstart:
    events.emit("started")
    provenance.record_run(OUT, SETTINGS, "started")


onsuccess:
    provenance.record_run(OUT, SETTINGS, "finished")


onerror:
    provenance.record_run(OUT, SETTINGS, "failed")
