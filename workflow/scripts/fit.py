import time
from pathlib import Path

from drugscreen.learn.fitting import fit_drugs
from drugscreen.pipeline.invocation import is_forced
from drugscreen.pipeline.job import job
from drugscreen.store.files import write_json

drugs, methods = snakemake.params.drugs, snakemake.wildcards.method.split("+")
fold = int(snakemake.wildcards.get("fold", 0)) or None

with job(snakemake) as plan:
    fit_drugs(plan.out, plan.settings, drugs, methods, fold, again=is_forced(snakemake.rule))
    record = {"drugs": drugs, "methods": methods, "fold": fold, "ended": time.time()}
    write_json(Path(snakemake.output.record), record)
