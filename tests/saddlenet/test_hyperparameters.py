import numpy as np
import pytest

import saddlenet as sn


@pytest.mark.parametrize(
    ("name", "tau", "nonzero"), [("diabetes", 682.2, 5), ("leukemia", 9887.5, 10)]
)
def test_the_papers_settings(request, name, tau, nonzero):
    problem, reference = request.getfixturevalue(name)
    assert sn.map_tau(problem, reference["mu"]) == pytest.approx(tau, abs=0.05)
    assert np.count_nonzero(sn.posterior_mean(problem, reference["mu"], np.inf)) == nonzero

    smallest = sn.mu_for_nonzero(problem, nonzero)
    assert smallest <= reference["mu"]
    grid = sn.mean_grid(problem, [smallest, smallest * 0.9999], [np.inf], tol=1e-10)
    assert np.count_nonzero(grid[:, 0], axis=1).tolist() == [nonzero, nonzero + 1]


def test_mu_for_nonzero_on_independent_predictors():
    problem = sn.Problem(np.eye(3), [0.5, -0.3, 0.1])
    found = [sn.mu_for_nonzero(problem, wanted) for wanted in range(4)]
    assert found == pytest.approx([0.5, 0.3, 0.1, 0.1], rel=1e-5)
    assert found[3] < 0.1 <= found[2]
    with pytest.raises(ValueError, match="enter together"):
        sn.mu_for_nonzero(sn.Problem(np.eye(2), [0.5, 0.5]), 1)


def test_mu_path_is_the_papers():
    assert sn.mu_path(2.0) == pytest.approx([2 * 0.01 ** ((11 - n) / 10) for n in range(1, 11)])


def test_penalties_follow_the_papers_footnote():
    assert sn.to_glmnet(0.1, 0.3) == pytest.approx({"lambda": 0.8, "alpha": 0.75})
    assert sn.from_glmnet(0.8, 0.75) == pytest.approx((0.1, 0.3))
    assert sn.from_sklearn(**sn.to_sklearn(0, 0.2)) == pytest.approx((0, 0.2))
    with pytest.raises(ValueError, match="l1_ratio must be at most 1"):
        sn.from_sklearn(1, 2)
