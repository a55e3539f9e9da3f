"""Fit the paper's ridge regression, and any other baseline.

The methods are in drugscreen/learn/methods/: ridge.py, ridge_tuned.py and tissue_mean.py.
"""

from drugscreen.pipeline.job import fit_batch

fit_batch(snakemake)
