"""Fit the ensemble, which learns from all drugs and from any reference screen.

The method is in drugscreen/learn/methods/: ensemble.py.
"""

from drugscreen.pipeline.job import fit_batch

fit_batch(snakemake)
