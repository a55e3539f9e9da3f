"""Sample the horseshoe or the Bayesian lasso with the R package bayesreg.

The adapter is in drugscreen/learn/methods/: bayesreg.py and bayesreg.R.
"""

from drugscreen.pipeline.job import fit_batch

fit_batch(snakemake)
