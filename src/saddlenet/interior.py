"""Newton's method for problems too ill-conditioned for coordinate descent.

With x = x⁺ − x⁻, the saddle-point equations read x⁺(μ − u) = x⁻(μ + u) = 1/2τ and u = w − Cx.
That is the central path of the elastic net as a quadratic programme, so a primal-dual
interior-point method follows it in a few dozen steps, whatever the conditioning.
"""

import numpy as np

from saddlenet.checks import Array
from saddlenet.problem import Problem
from saddlenet.shifted import Shifted

_SIGNS = np.array([[1.0], [-1.0]])


def central_point(problem: Problem, w: Array, mu: float, tau: float) -> Array:
    """Return an approximate saddle point. It is not certified, so the caller must check it."""
    scale = np.abs(w / problem.diagonal).max()
    goal = max(0.5 / tau, 1e-20 * mu * scale)
    parts = np.full((2, problem.p), max(scale, goal / mu))  # x⁺ and x⁻
    slack = np.full((2, problem.p), mu)  # μ − u and μ + u
    full_steps = 0
    for _ in range(200):
        x, u = parts[0] - parts[1], (slack[1] - slack[0]) / 2
        aim = max(goal, 0.2 * float(np.mean(parts * slack)))
        stiffness = 1 / (parts / slack).sum(axis=0)
        pull = aim / slack[0] - aim / slack[1] - x
        dx = Shifted(problem, stiffness).solve(w - problem.times(x) - u + stiffness * pull)
        d_slack = -_SIGNS * stiffness * (dx - pull)
        d_parts = (aim - parts * d_slack) / slack - parts
        length = 1 / max(1, -1.01 * min((d_parts / parts).min(), (d_slack / slack).min()))
        parts, slack = parts + length * d_parts, slack + length * d_slack
        full_steps += aim == goal and length == 1
        if full_steps == 6:  # convergence is quadratic by now
            break
    return parts[0] - parts[1]
