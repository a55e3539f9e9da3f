"""Sample the horseshoe and the Bayesian lasso.

The methods are in drugscreen/learn/methods/: horseshoe.py and bayes_lasso.py.
"""

from drugscreen.pipeline.job import fit_batch

fit_batch(snakemake)
