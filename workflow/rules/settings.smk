import sys
from contextlib import contextmanager
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger

# A checkout runs its own code, whether or not that is installed.
SOURCE = Path(str(workflow.current_basedir)).resolve().parents[1] / "src"
if (SOURCE / "drugscreen").is_dir():
    sys.path.insert(0, str(SOURCE))

try:
    from drugscreen.models.catalog import FitCatalog, chosen_drugs
except ModuleNotFoundError as error:
    missing = str(error.name).partition(".")[0]
    raise WorkflowError(
        f"This workflow needs the Python package drugscreen and its dependencies, but `{missing}` "
        "is not installed beside Snakemake. Run `pip install git+URL`, with the URL of the "
        "repository that this workflow is from; or in a clone of it, `pip install .`"
    ) from None

from drugscreen.core.notes import InputError
from drugscreen.models.registry import METHODS, trained_methods
from drugscreen.pipeline.job import share_checkout_with_jobs
from drugscreen.pipeline.sources import found_beside_config
from drugscreen.settings import BUNDLE, load_settings
from drugscreen.datasets.secrets import hidden, hide_secrets


@contextmanager
def plain_errors():
    """Raise our errors as Snakemake's, which it prints without a traceback."""
    try:
        yield
    except InputError as error:
        raise WorkflowError(hidden(str(error))) from None


configfile: str(BUNDLE / "config" / "config.yaml")


logger.addFilter(hide_secrets)
share_checkout_with_jobs()
with plain_errors():
    GIVEN = found_beside_config(load_settings(config), workflow.overwrite_configfiles)
    SETTINGS = FitCatalog.of(GIVEN).settings
config.update(SETTINGS)  # so scripts get checked values

RESULTS = Path(SETTINGS.results)
STAMPS = RESULTS / "records/stamps"
CHOSEN_DRUGS = chosen_drugs(SETTINGS)
ENV = str(BUNDLE / "envs" / "drugscreen.yaml")
R_ENV = str(BUNDLE / "envs" / "bayesreg.yaml")
TRAINING_ENV = R_ENV if any(METHODS[m].external for m in trained_methods(SETTINGS)) else ENV
# A job may then see none of this machine's files, so the rules that read the user's are local.
IN_STORAGE = bool(workflow.storage_settings.default_storage_provider)
# In a module, the source files may yet be made by the importing workflow's rules.
STANDALONE = Path(workflow.basedir).resolve() in (BUNDLE.resolve(), BUNDLE.resolve() / "workflow")


wildcard_constraints:
    drug=r"[A-Za-z0-9_.-]+",
    fold=r"[1-9]\d*",
    held=r"\d+",
    method=r"\w+",
    step=r"\w+",
