"""Real wells, read as they come, beside the fits that were published for them."""

import numpy as np
import pytest

from benchmarks import published_curves as beside

pytestmark = pytest.mark.usefixtures("shared")


@pytest.mark.slow
def test_gdscs_ic50s():
    both = beside.beside_gdsc()
    assert len(both) > 300
    assert both.ln_ic50.corr(both.LN_IC50) > 0.9


def test_curvecurators_ec50s():
    assert (beside.beside_curvecurator().difference.abs() < 0.1).mean() >= 0.9


def test_hafners_gr_metrics():
    both = beside.beside_hafner()
    assert list(both.gr_fit) == list(both.fit_gr)
    for column, tolerance in {"gr_max": 1e-6, "gr_aoc": 1e-3, "gr50": 0.1, "gr_inf": 0.1}.items():
        assert beside.gr_differences(both, column).abs().quantile(0.95) < tolerance


def test_the_pdtcs_areas():
    both = beside.beside_pdtc()
    assert both.area.corr(both.AUC) > 0.99


def test_breezes_controls(fitted, shared):
    results, raw = (
        fitted(shared / "data/plates_breeze_raw.tsv.gz"),
        beside.published("plates_breeze_raw"),
    )
    assert set(results.curves.drug) == set(raw.DRUG_NAME.dropna()) - {
        "dmso",
        "BzCl",
        "cells",
        "empty",
    }
    controls = results.wells.groupby("type", observed=True).viability.median()
    assert np.allclose(controls[["vehicle", "positive"]], [1, 0], atol=0.02)
