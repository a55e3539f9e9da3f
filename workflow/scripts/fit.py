"""Make the fits that are a job's outputs: fits/<drug>/fold<k>/<method>.npz.

Each method is a module of drugscreen/learn/methods/. The elastic nets' search of their grid is
drugscreen/learn/inner_cv.py.
"""

from pathlib import Path

from drugscreen.learn.fit_catalog import chosen_drugs
from drugscreen.learn.fitting import fit_folds
from drugscreen.pipeline.job import job

drug, fits = snakemake.wildcards.drug, list(map(Path, snakemake.output))
methods = list(dict.fromkeys(path.stem for path in fits))
folds = sorted({int(path.parent.name.removeprefix("fold")) for path in fits})

with job(snakemake) as (out, settings):
    drugs = None if drug == chosen_drugs(settings) else [drug]
    selected_genes = out.selected_genes if out.has("selected_genes") else None
    fit_folds(out, settings, drugs, methods, folds, selected_genes)
