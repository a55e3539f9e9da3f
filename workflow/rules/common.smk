from functools import cache

from drugscreen.learn.methods import gene_methods
from drugscreen.pipeline.steps import STEPS
from drugscreen.readers.sources import SIMULATED

GENE_METHODS = gene_methods(SETTINGS)
BIOMARKERS = [OUT.biomarkers] if GENE_METHODS else []
NEIGHBOURS = [OUT.neighbours] if SETTINGS.reference else []
DUE = set()  # the records of the jobs that have a fit to make


wildcard_constraints:
    drug=r"[A-Za-z0-9_-]+",
    batch=r"[A-Za-z0-9_-]+",
    fold=r"[1-9]\d*",
    method=r"[\w+]+",


def sources(step):
    """The files that the config names for a step: the user's own, or downloads."""
    return lambda wildcards: PLAN.source_files(*STEPS[step].files, must_exist=STANDALONE)


def new_sources(wildcards):
    if not SETTINGS.new_expression:
        raise WorkflowError("The target `transfer` needs samples to predict. Set `new_expression`.")
    return sources("transfer_samples")(wildcards)


def cohort_data(wildcards):
    """A fit follows the content of its own drug's data, and not the date of these files."""
    checkpoints.cohort.get()
    return [ancient(str(path)) for path in (OUT.cohort, OUT.arrays, OUT.expression)]


def for_each_drug(path):
    def paths(wildcards):
        checkpoints.cohort.get()
        return [path(drug) for drug in PLAN.folders()]

    return paths


def due_if(due):
    """An input that makes Snakemake run the job if it is due, and is ignored otherwise."""
    return str(invocation.NOW) if due else ancient(str(invocation.NOW))


def outdated(step):
    """A step is due when its record in the results folder is not what it would be now."""

    def now(wildcards):
        if wildcards or STEPS[step].reads_fits:
            checkpoints.cohort.get()
        events.emit("step", name=step)
        return due_if(PLANNING and not PLAN.is_current(step, *wildcards))

    return now


def settings_of(step):
    return lambda wildcards: PLAN.shown_settings(step)


@cache
def work(rule, methods):
    found = PLAN.work(list(methods), SETTINGS.folds if rule == "fit" else [None])
    events.emit("step", name=rule)
    events.emit("planned", cost=found.seconds)
    for reason, count in found.reasons.items():
        logger.info(f"To {rule}: {count:,}, as there is {reason}.")
    return found


def jobs(rule, methods):
    """The records of the jobs that make the fits, or models, of `methods()`.

    A job is left out if it never ran and its fits are current, as after narrowing a run.
    """

    def records(wildcards):
        checkpoints.cohort.get()
        found, forced = work(rule, tuple(methods())), invocation.may_be_forced(rule)
        DUE.update(found.due)
        return [path for path in found.jobs if forced or path in found.due or path.exists()]

    return records


def fits_outdated(wildcards):
    return due_if(OUT.job(wildcards.get("fold"), wildcards.method, wildcards.batch) in DUE)


def drugs_in_batch(wildcards):
    checkpoints.cohort.get()
    return list(PLAN.batch(wildcards.method, wildcards.batch).folders)


def fit_outdated(wildcards):
    checkpoints.cohort.get()
    return due_if(not PLAN.fit_is_current(wildcards.drug, wildcards.get("fold"), wildcards.method))
