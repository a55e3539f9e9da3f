"""Make the fits that are a job's outputs: fits/<drug>/fold<k>/<method>.npz.

drugscreen/models/registry.py names each method's function. The elastic nets' search of their grid
is in drugscreen/models/elastic_nets.py.
"""

from pathlib import Path

from drugscreen.models.catalog import chosen_drugs
from drugscreen.models.fitting import fit_folds
from drugscreen.pipeline.job import job

drug, fits = snakemake.wildcards.drug, list(map(Path, snakemake.output))
methods = list(dict.fromkeys(path.stem for path in fits))
folds = sorted({int(path.parent.name.removeprefix("fold")) for path in fits})

with job(snakemake) as (out, settings):
    drugs = None if drug == chosen_drugs(settings) else [drug]
    selected_genes = out.selected_genes if out.has("selected_genes") else None
    fit_folds(out, settings, drugs, methods, folds, selected_genes)
