"""Intervals of predictions that go beyond those of most training lines."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, run_fit

from drugscreen.samples.predict import predict
from drugscreen.samples.stored_models import load_models


@pytest.mark.parametrize(
    ("method", "protocol"),
    [("ensemble", "screen"), ("ridge_tuned", "screen"), ("bayes_enet", "paper")],
)
def test_they_cover_where_the_error_grows_with_the_marker(tmp_path, method, protocol):
    """A few lines have much of one gene, and their response varies with how much."""
    rng, lines = np.random.default_rng(0), [f"L{k}" for k in range(4400)]
    X = rng.normal(7, 1, (20, len(lines)))
    X[0] = 5 + (marker := rng.exponential(1, len(lines)))
    y = marker * rng.uniform(0.2, 1.8, len(lines)) + rng.normal(0, 0.7, len(lines))
    expression = pd.DataFrame(X, pd.Index([f"G{j}" for j in range(20)], name="gene"), lines)
    response = pd.DataFrame({"cell_line": lines, "drug": "A", "AUC": y})
    plan = make_cohort(tmp_path, expression.iloc[:, :400], response[:400], protocol=protocol)
    run_fit(plan, "A", method)
    expression.iloc[:, 400:].to_csv(tmp_path / "new.csv")
    (stored,) = load_models(plan.out.models)
    table = predict([stored], tmp_path / "new.csv", harmonize="none").table

    predicted, observed = table.predicted.to_numpy(), y[400:]
    plain = stored.model().half_widths(predicted, [""] * len(table))
    is_extreme = predicted > np.quantile(predicted, 0.99)
    is_covered = (table.lower <= observed) & (observed <= table.upper)
    assert (
        is_covered[is_extreme].mean()
        > (abs(observed - predicted) <= plain)[is_extreme].mean() + 0.1
    )
    is_usual = predicted < np.quantile(predicted, 0.9)
    assert (table.upper - predicted)[is_usual].to_numpy() == pytest.approx(plain[is_usual])
    assert 0.87 < is_covered.mean() < 0.94
