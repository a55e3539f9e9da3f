import time
from pathlib import Path

from drugscreen.learn.fitting import fit_folds
from drugscreen.pipeline.job import job
from drugscreen.pipeline.scheduler import is_forced
from drugscreen.store.files import write_json

drugs, methods = snakemake.params.drugs, snakemake.wildcards.method.split("+")
folds = [None]  # the model of all lines
if listed := snakemake.wildcards.get("folds"):
    folds = [int(fold) for fold in listed.split("+")]

with job(snakemake) as plan:
    fit_folds(plan.out, plan.settings, drugs, methods, folds, again=is_forced(snakemake.rule))
    record = {"drugs": drugs, "methods": methods, "folds": folds, "ended": time.time()}
    write_json(Path(snakemake.output.record), record)
