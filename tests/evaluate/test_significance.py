import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from drugscreen.core.statistics import q_values
from drugscreen.evaluate.compare import friedman_p, signed_rank_p


@pytest.mark.parametrize("size", [2, 5, 9, 14, 50, 51, 200])
@pytest.mark.parametrize("decimals", [0, 8])
def test_the_signed_rank_test_equals_scipys(size, decimals):
    differences = np.random.default_rng(size).normal(0.5, 2, size).round(decimals)
    assert signed_rank_p(differences) == pytest.approx(stats.wilcoxon(differences).pvalue)


def test_no_difference_at_all_is_not_significant():
    assert signed_rank_p(np.zeros(3)) == signed_rank_p(np.zeros(60)) == 1


@pytest.mark.parametrize("decimals", [0, 8])
def test_friedmans_test_equals_scipys(decimals):
    scores = np.random.default_rng(0).normal([0, 0.3, 0.5, 1], size=(12, 4)).round(decimals)
    expected = stats.friedmanchisquare(*scores.T).pvalue
    assert friedman_p(pd.DataFrame(scores)) == pytest.approx(expected)


def test_q_values_equal_scipys_and_skip_what_was_not_tested():
    p = np.random.default_rng(0).uniform(size=50).round(2) ** 3
    q = q_values(np.r_[np.nan, p])
    assert np.isnan(q[0])
    assert_allclose(q[1:], stats.false_discovery_control(p))
