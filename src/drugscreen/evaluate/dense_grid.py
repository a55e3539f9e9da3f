"""The held-out score at every μ and τ of a denser grid, for the paper's Figure 3b–d."""

import numpy as np

from drugscreen.cohort.small_screens import folds_can_be_scored
from drugscreen.core.statistics import pearson
from drugscreen.models.baselines import fit_ridge
from drugscreen.models.catalog import fold_numbers
from drugscreen.models.elastic_nets import mu_grid, predict_grid, tau_grid
from drugscreen.models.folds import FoldedCohort
from drugscreen.models.training import values_of
from drugscreen.settings import Settings
from drugscreen.store.files import write_npz
from drugscreen.store.layout import Layout
from saddlenet.mean import mean_grid


def score_grid(out: Layout, settings: Settings, drug_id: str) -> None:
    """Score one drug's elastic nets at every μ and τ of the dense grid, and store the result."""
    cohort, size = FoldedCohort(out), settings.n_mu_dense
    drug = cohort.description.drug(drug_id)
    taus = np.append(tau_grid(settings), np.inf)
    folds, r, ridge_r, deviations, tested = [], [], [], [], []
    numbers = fold_numbers(settings, cohort.description.n_folds(settings))
    y = cohort.relations.without_batch_shifts(cohort.responses[drug_id])
    for fold in numbers:
        training, held = cohort.split(drug_id, fold, settings)
        design, ridge = training.design(), fit_ridge(training)
        observed, of_grid = y[held], predict_grid(training, design, taus, size, held)
        values = values_of(cohort.expression, held, ridge.genes)
        of_ridge = ridge.predict(values, cohort.tissues[held])
        r.append(pearson(of_grid, observed))
        ridge_r.append(pearson(of_ridge, observed))
        folds.append((training, design, ridge))
        rows = np.vstack([observed, of_ridge, of_grid.reshape(size * len(taus), len(held))])
        deviations.append(rows - training.y.mean())
        tested.append(held)

    by_fold = folds_can_be_scored(
        map(len, tested), settings.protocol, cohort.description.has_many_related
    )
    if by_fold:
        median, of_ridge_r = np.nan_to_num(np.nanmedian(r, axis=0)), np.nanmedian(ridge_r)
    else:
        relations = cohort.relations.of(np.concatenate(tested))
        observed, *predicted = relations.unit_means(np.hstack(deviations).T).T
        pooled = np.nan_to_num(pearson(np.array(predicted), observed))
        median, of_ridge_r = pooled[1:].reshape(size, len(taus)), pooled[0]
    i, k = np.unravel_index(median[:, :-1].argmax(), (size, len(taus) - 1))
    # Panel d shows the fold whose score is closest to the median.
    typical = int(np.argsort(np.abs(np.array(r)[:, i, k] - median[i, k]))[0])
    training, design, ridge = folds[typical]
    problem = design.problem(settings.lam)
    mus = mu_grid(training, problem, size)
    bayes, ml = mean_grid(problem, [mus[i]], [taus[k], np.inf])[0]
    record = {
        "drug": drug.label,
        "mus": mus,
        "taus": taus[:-1],
        "bayes_r": median[:, :-1],
        "ml_r": median[:, -1],
        "ridge_r": float(of_ridge_r),
        "by_fold": by_fold,  # or else each r is over all held-out lines, and is no median
        "fold": numbers[typical],
        "bayes_coef": bayes,
        "ml_coef": ml,
        "ridge_coef": ridge.coef * ridge.scale / design.data.y_scale,
    }
    write_npz(out.grid(drug_id), record)
