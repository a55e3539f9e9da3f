import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from drugscreen.core.statistics import q_values
from drugscreen.evaluate.compare import signed_rank_p


def test_five_leads_are_as_likely_as_five_heads():
    assert signed_rank_p(np.arange(1.0, 6), "greater") == 0.5**5
    assert signed_rank_p(-np.arange(1.0, 6)) == 2 * 0.5**5
    assert np.isnan(signed_rank_p(np.ones(1)))


def test_no_difference_at_all_is_not_significant():
    assert signed_rank_p(np.zeros(3)) == signed_rank_p(np.zeros(60)) == 1


def test_q_values_equal_scipys_and_skip_what_was_not_tested():
    p = np.random.default_rng(0).uniform(size=50).round(2) ** 3
    q = q_values(np.r_[np.nan, p])
    assert np.isnan(q[0])
    assert_allclose(q[1:], stats.false_discovery_control(p))
