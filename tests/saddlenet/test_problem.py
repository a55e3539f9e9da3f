import numpy as np
import pytest
from numpy.testing import assert_allclose

import saddlenet as sn
from saddlenet import Problem

A, Y = np.array([[1.0, 2], [0, -1], [3, 1]]), np.array([1.0, 0, 2])
GOOD = Problem.from_data(A, Y)


def test_mixed_model_and_non_naive_follow_the_papers_formulas(make_data):
    A, y = make_data(12, 20)
    K = 0.5 ** np.abs(np.subtract.outer(range(12), range(12)))
    C, w = A.T @ np.linalg.inv(K) @ A / 24 + 0.3 * np.eye(20), A.T @ np.linalg.inv(K) @ y / 24
    for naive, matrix in ((True, C), (False, C / 1.3)):
        problem, direct = Problem.from_data(A, y, 0.3, K, naive), Problem(matrix, w)
        assert_allclose(problem.C, matrix, atol=1e-12)
        assert_allclose(problem.w, w)
        for function in (sn.posterior_mean, sn.log_partition):
            assert_allclose(function(problem, 0.05, 200), function(direct, 0.05, 200), atol=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Problem.from_data(A * [1, np.nan], Y), r"A must be finite.*NaN at index \[0, 1\]"),
        (lambda: Problem.from_data(A, [1, np.inf, 0]), "y must be finite.*infinity"),
        (lambda: Problem.from_data(A, Y[:2]), r"y must have shape \(3\)"),
        (lambda: Problem.from_data(Y, Y), "A must have shape"),
        (lambda: Problem.from_data(A + 1j, Y), "A must be an array of real numbers"),
        (lambda: Problem.from_data(A, Y, lam=-1), "lam must be"),
        (lambda: Problem.from_data(A.T, Y[:2], lam=0), "not positive definite.*p = 3 > n = 2"),
        (lambda: Problem.from_data(A[:, [0, 0]], Y, lam=0), "not positive definite.*dependent"),
        (lambda: Problem.from_data(A, Y, K=-np.eye(3)), "K must be positive definite"),
        (lambda: Problem([[1, 2], [2, 1]], [0, 1]), "C must be positive definite"),
        (lambda: Problem([[1, 0.5], [0, 1]], [0, 1]), "C must be symmetric"),
        (lambda: Problem(np.eye(3), [0, 1]), "C must have shape"),
        (lambda: sn.posterior_mean(GOOD, 0, 1), "mu must be"),
        (lambda: sn.posterior_mean(GOOD, 1, np.nan), "tau must be"),
        (lambda: sn.mean_grid(GOOD, [1, -1], [1]), r"mus\[1\] must be"),
        (lambda: sn.mean_grid(GOOD, [1], []), "taus must be a list"),
        (lambda: sn.log_partition(GOOD, 1, np.inf), "tau must be a finite"),
        (lambda: sn.posterior_moments(GOOD, -1, 1), "mu must be"),
        (lambda: sn.gibbs(GOOD, 1, 1, 0), "n_samples must be"),
        (lambda: sn.marginal_density(GOOD, 1, 1, 2, [0]), "j must be distinct indices"),
        (lambda: sn.marginal_density(GOOD, 1, 1, [0, 1], [0]), "points must have shape"),
        (lambda: sn.predictive_density(GOOD, 1, 1, [1], [0]), "a must have shape"),
        (lambda: sn.predictive_density(Problem([[1]], [1]), 1, 1, [1], [0]), "needs n"),
        (lambda: sn.map_tau(Problem([[1]], [1]), 1), "needs the data"),
        (lambda: sn.credible_interval(GOOD, 1, 1, 0, 95), "level must be below 1"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_standardising_leaves_a_constant_column_at_zero():
    data = sn.standardize(np.c_[np.full(3, 0.1), Y], Y)
    assert not data.A[:, 0].any()
    assert data.A[:, 1] @ data.A[:, 1] == pytest.approx(3)
