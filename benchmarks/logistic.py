"""Two classes on the leukemia data, beside scikit-learn: python -m benchmarks.logistic"""

import warnings
from functools import partial

import numpy as np
from sklearn.linear_model import LogisticRegressionCV
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import saddlenet as sn
from benchmarks.common import print_table, timed
from benchmarks.runs import DATA
from drugscreen.readers.expression.formats import read_leukemia

if __name__ == "__main__":
    X, y = read_leukemia(DATA / "leukemia_small.csv")
    theirs = LogisticRegressionCV(
        Cs=np.logspace(-2, 2, 7), l1_ratios=[0.1, 0.5], scoring="neg_log_loss"
    )
    theirs.set_params(solver="saga", tol=1e-3, max_iter=1000, random_state=0)
    if theirs.get_params().get("penalty") == "l2":  # from scikit-learn 1.8, l1_ratios say it
        theirs.set_params(penalty="elasticnet")
    models = {
        "`BayesianLogisticNet()`": sn.BayesianLogisticNet(),
        "`BayesianLogisticNetCV()`": sn.BayesianLogisticNetCV(),
        "`BayesianLogisticNet(lam=0.1, mu=0.01)`": sn.BayesianLogisticNet(lam=0.1, mu=0.01),
        "scikit-learn's elastic net, tuned": make_pipeline(StandardScaler(), theirs),
    }
    warnings.simplefilter("ignore", FutureWarning)
    folds, rows = StratifiedKFold(6, shuffle=True, random_state=0), []
    for name, model in models.items():
        seconds, p = timed(
            partial(cross_val_predict, model, X, y, cv=folds, method="predict_proba")
        )
        scores = f"{log_loss(y, p):.3f}", f"{roc_auc_score(y, p[:, 1]):.3f}"
        rows.append((name, *scores, np.sum(p.argmax(axis=1) != y), f"{seconds / 6:.1f}"))
    print_table(["", "Log loss", "AUROC", "Errors of 72", "CPU seconds a fit"], rows)
