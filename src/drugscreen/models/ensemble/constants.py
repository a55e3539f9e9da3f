"""The ensemble's constants. A change to one needs a new `revision` of the method.

Each is marked with how it was chosen:

- *Tried*: a round value, kept while the ensemble was developed by its mean r on the stand-in study
  and on part of GDSC2. There was no systematic search.
- *Bound*: it only keeps a grid wide enough, or an extreme case harmless.

`python -m benchmarks.constants` measures what halving and doubling each does.
"""

import numpy as np

# Weights of features
ALTERATION_RELEVANCE = 0.25  # of a mutation or copy number in the kernel, against a gene. Tried.
PRIOR_POWER = 3  # the prior of an effect goes with this power of the standard deviation. Tried.
FULL_PRIOR_SHARE = 0.1  # a kind with a smaller share of all features gets less prior. Bound.

# Sparse plus dense
N_EFFECTS = 5  # single effects; those that are not needed choose no predictor. Bound.
EFFECT_VARIANCES = np.array([0.003, 0.01, 0.03, 0.1])  # an effect's prior is an even mix. Tried.
N_CANDIDATES = 200  # the likeliest features, among which the single effects choose. Bound.
KERNEL_PENALTIES = np.geomspace(0.01, 100, 25)  # tried by leave-one-out, over its spread. Bound.

# The kernel on correlated genes
N_WEIGHTED = 500  # genes. Three times as many add nothing on PRISM, gCSI or the organoids.
WEIGHTED_PENALTY = 1.5  # over its spread; fixed, as leave-one-out flatters chosen genes. Tried.

# Across drugs. A ridge is added to the drugs' correlation matrix.
FILL_RIDGE = 0.3  # in filling missing responses. Tried.
FILL_ROUNDS = 3  # of estimating that matrix and filling again. Bound.
UNIQUE_RIDGE = 0.5  # in regressing a drug on the others. Tried.

# The correction for skew
SKEW_CORRECTION = 0.15  # its strength, for each unit of a response's skewness. Tried.
MAX_SKEWNESS = 3  # beyond this, skewness comes from an outlier or two. Bound.

# Intervals. Single effects count in three of the four members, and the last finds about half of a
# strong one. Chosen from 1 to 1.2 by the intervals' width on drugs that follow one gene.
SINGLE_EFFECTS_CREDIT = 1.15

# Borrowing from a reference
MAX_REFERENCE_Z = 5  # its responses are clipped at this many standard deviations. Bound.
N_REFERENCE_DRUGS = 100  # the most correlated ones, which describe one of ours. Tried.
CORRELATION_POWER = 1.5  # each is weighted by this power of its correlation. Tried.
REFERENCE_PENALTIES = np.geomspace(0.05, 50, 13)  # tried by leave-one-out. Bound.
MEASURED_SHARE = 0.4  # of a line's label that is our own measurement, where there is one. Tried.
N_SHARE_FOLDS = 5  # from which the reference's share of a prediction is learnt. Bound.
SHARE_SHRINKAGE = 4  # the average drug counts this many times in each drug's share. Tried.
SHARE_BOOST = 1.5  # labels hold our measurements, which held-out predictions lack. Tried.
MAX_SHARE = 0.9  # our own lines always keep a say. Bound.
