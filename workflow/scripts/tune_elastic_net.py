"""Tune μ and τ on the inner folds, and fit the Bayesian and the ML elastic net.

The methods are in drugscreen/learn/methods/: bayes_enet.py, ml_enet.py and bayes_logistic.py.
Their search of the grid is drugscreen/learn/inner_cv.py. evidence_enet.py needs no grid.
"""

from drugscreen.pipeline.job import fit_batch

fit_batch(snakemake)
