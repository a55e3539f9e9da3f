"""The robust fit of log-logistic curves, compiled by numba. docs/curves.md gives the model.

At the log₁₀ dose x a curve is floor + (top − floor) · (left + (1 − left) · s), where
s = 1 / (1 + 10 ** (slope · (x − middle))). So `left` is the share that no dose removes.
"""

from collections.abc import Callable
from math import exp, log, pi, sqrt
from typing import Any

import numba
import numpy as np

TOP, LEFT, MIDDLE, LOG_SLOPE = range(4)  # the parameters
PARAMETERS = 4

_DEAD_SHARE = 0.01  # of the wells, whose cells died whatever the dose
_WILD_SHARE = 0.0003  # and of those that may read anything
_WILD_RANGE = 1.3  # over which these spread, in viability
_USUAL_SLOPE, _LOG_SLOPE_SD = 1.5, 1.5  # a wide prior on the Hill slope
_LEFT_SD = 3.0  # about 0; it only settles curves that do not level off
_TOP_RANGE, _SLOPE_RANGE = (0.5, 1.5), (0.1, 10.0)
_BEYOND_THE_DOSES = 2.0  # decades, within which the middle must lie
_FIRST_NOISE = 0.15  # wide, so that a poor start does not discard good wells
_MOST_STARTS, _STEPS_OF_A_START, _MOST_STEPS = 8, 6, 500
_TOLERANCE = 1e-6  # in log likelihood
_LN_10 = log(10)

# The wells' log doses and values, the floor, the expected noise, the number of wells that it counts
# as, and which wells must be kept.
_Curve = tuple[np.ndarray, np.ndarray, float, float, int, np.ndarray]


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # there is no folder to keep the code in
        return numba.njit(error_model="numpy")(function)


@_compiled
def _value(p: np.ndarray, slope: float, floor: float, x: float, gradient: np.ndarray) -> float:
    """Return the curve's value at x, and fill in its gradient by the parameters."""
    exponent = _LN_10 * slope * (x - p[MIDDLE])
    s = 1 / (1 + exp(min(exponent, 500.0)))
    height, share = p[TOP] - floor, p[LEFT] + (1 - p[LEFT]) * s
    steepness = height * (1 - p[LEFT]) * s * (1 - s)
    gradient[TOP] = share
    gradient[LEFT] = height * (1 - s)
    gradient[MIDDLE] = steepness * _LN_10 * slope
    gradient[LOG_SLOPE] = -steepness * exponent
    return floor + height * share


@_compiled
def _normal(distance: float, sd: float) -> float:
    return exp(-0.5 * (distance / sd) ** 2) / (sd * sqrt(2 * pi))


@_compiled
def _as_outlier(value: float, floor: float, expected: float, may_be_dead: bool) -> float:
    """Return the likelihood of a reading that has nothing to do with the curve."""
    dead = _DEAD_SHARE * _normal(value - floor, expected) if may_be_dead else 0.0
    return dead + _WILD_SHARE / (_WILD_RANGE * (1 - floor))


@_compiled
def _well(residual: float, noise: float, as_outlier: float) -> tuple[float, float]:
    """Return a well's log likelihood, and the probability that it is not an outlier."""
    share = 1 - _DEAD_SHARE - _WILD_SHARE
    if as_outlier == 0:  # in logs, as a well that must be kept may be very far off
        return log(share * _normal(0.0, noise)) - 0.5 * (residual / noise) ** 2, 1.0
    usual = share * _normal(residual, noise)
    return log(usual + as_outlier), usual / (usual + as_outlier)


@_compiled
def _shape_penalty(p: np.ndarray) -> float:
    slope = (p[LOG_SLOPE] - log(_USUAL_SLOPE)) / _LOG_SLOPE_SD
    return 0.5 * (slope**2 + (p[LEFT] / _LEFT_SD) ** 2)


@_compiled
def _examine(
    p: np.ndarray,
    noise: float,
    curve: _Curve,
    weights: np.ndarray,
    system: np.ndarray,
) -> tuple[float, float]:
    """Return the loss at `p`, and the noise that its residuals suggest.

    Fills in each well's weight, and the normal equations: their matrix, and below it their
    right side. The last row of `system` is for work.
    """
    x, y, floor, expected, noise_weight, kept = curve
    slope, gradient, right = exp(p[LOG_SLOPE]), system[-1], system[PARAMETERS]
    system[:] = 0
    # The live controls count as one well at no dose, which is never an outlier.
    system[TOP, TOP], right[TOP] = 1, 1 - p[TOP]
    squares = (1 - p[TOP]) ** 2 + noise_weight * expected**2
    loss = _shape_penalty(p) + 0.5 * squares / noise**2
    for i in range(len(x)):
        residual = y[i] - _value(p, slope, floor, x[i], gradient)
        # A lone well at the highest dose was more likely killed by the drug than by chance.
        may_be_dead = i < len(x) - 1 or x[i] == x[i - 1]
        as_outlier = 0.0 if kept[i] else _as_outlier(y[i], floor, expected, may_be_dead)
        log_likelihood, weights[i] = _well(residual, noise, as_outlier)
        loss -= log_likelihood
        squares += weights[i] * residual**2
        for a in range(PARAMETERS):
            right[a] += weights[i] * gradient[a] * residual
            for b in range(PARAMETERS):
                system[a, b] += weights[i] * gradient[a] * gradient[b]
    for a, centre, sd in ((LOG_SLOPE, log(_USUAL_SLOPE), _LOG_SLOPE_SD), (LEFT, 0.0, _LEFT_SD)):
        system[a, a] += (noise / sd) ** 2
        right[a] += (centre - p[a]) * (noise / sd) ** 2
    system[MIDDLE, MIDDLE] += (noise / (x[-1] - x[0] + 2 * _BEYOND_THE_DOSES)) ** 2
    return loss, sqrt(squares / max(weights.sum(), 1.0))


@_compiled
def _step(
    p: np.ndarray, system: np.ndarray, damping: float, bounds: np.ndarray, work: np.ndarray
) -> None:
    """Take one Levenberg–Marquardt step from `p`, and write it to the last row of `work`.

    A parameter that presses on its bound stays there.
    """
    right, new = work[PARAMETERS], work[-1]
    for a in range(PARAMETERS):
        right[a] = system[PARAMETERS, a]
        for b in range(PARAMETERS):
            work[a, b] = system[a, b]
        work[a, a] *= 1 + damping
        if (p[a] <= bounds[0, a] and right[a] < 0) or (p[a] >= bounds[1, a] and right[a] > 0):
            work[a, a], right[a] = 1e30, 0
    for a in range(PARAMETERS):  # Gauss's elimination; the matrix is positive definite
        for b in range(a + 1, PARAMETERS):
            ratio = work[b, a] / work[a, a]
            right[b] -= ratio * right[a]
            for c in range(a, PARAMETERS):
                work[b, c] -= ratio * work[a, c]
    for a in range(PARAMETERS - 1, -1, -1):
        for b in range(a + 1, PARAMETERS):
            right[a] -= work[a, b] * right[b]
        right[a] /= work[a, a]
        new[a] = min(max(p[a] + right[a], bounds[0, a]), bounds[1, a])


@_compiled
def _descend(
    p: np.ndarray,
    noise: float,
    curve: _Curve,
    bounds: np.ndarray,
    steps: int,
    weights: np.ndarray,
) -> tuple[float, float, bool]:
    """Improve `p` in place. Return the loss, the noise, and whether it converged."""
    system, tried, work = np.empty((3, PARAMETERS + 2, PARAMETERS))
    loss, suggested = _examine(p, noise, curve, weights, system)
    damping = 0.1
    for _ in range(steps):
        _step(p, system, damping, bounds, work)
        new_loss, new_suggested = _examine(work[-1], suggested, curve, weights, tried)
        if abs(loss - new_loss) < _TOLERANCE:
            return loss, noise, True
        if new_loss < loss:
            for a in range(PARAMETERS):
                p[a] = work[-1, a]
            loss, noise, suggested = new_loss, suggested, new_suggested
            system, tried = tried, system
            damping /= 3
        else:
            damping = max(5 * damping, 0.01)
    return loss, noise, False


@_compiled
def _flat_loss(curve: _Curve) -> float:
    """Return the loss of the best level line, from a start with wide noise and one with narrow."""
    _, y, floor, expected, noise_weight, kept = curve
    best = np.inf
    for noise in (y.std() + expected, expected):
        level, loss = y.mean(), np.inf
        for _ in range(_MOST_STEPS):
            squares, total, shift = noise_weight * expected**2, 0.0, 0.0
            before, loss = loss, 0.5 * squares / noise**2
            for i, value in enumerate(y):
                as_outlier = 0.0 if kept[i] else _as_outlier(value, floor, expected, True)
                log_likelihood, weight = _well(value - level, noise, as_outlier)
                loss -= log_likelihood
                total += weight
                shift += weight * (value - level)
                squares += weight * (value - level) ** 2
            if before - loss < _TOLERANCE:
                break
            level, noise = level + shift / max(total, 1.0), sqrt(squares / max(total, 1.0))
        best = min(best, loss)
    return best


@_compiled
def _best_start(
    curve: _Curve,
    bounds: np.ndarray,
    weights: np.ndarray,
    best: np.ndarray,
) -> float:
    """Try curves that fall below and between the doses. Fill in `best`, and return its noise."""
    x, y, floor = curve[:3]
    firsts = [i for i in range(len(x)) if i == 0 or x[i] > x[i - 1]]
    starts = min(len(firsts), _MOST_STARTS)
    p, lowest, best_noise = np.empty(PARAMETERS), np.inf, _FIRST_NOISE
    for k in range(starts):
        i = firsts[-(-k * (len(firsts) - 1) // (starts - 1))]  # evenly, and rounded up
        gap = x[i] - x[i - 1] if i else 1.0
        p[TOP], p[MIDDLE] = 1.0, x[i] - gap / 2
        p[LEFT] = min(max((y[i:].min() - floor) / (1 - floor), 0.0), 0.95)
        p[LOG_SLOPE] = log(min(max(1 / gap, _USUAL_SLOPE), _SLOPE_RANGE[1]))
        loss, noise, _ = _descend(p, _FIRST_NOISE, curve, bounds, _STEPS_OF_A_START, weights)
        if loss < lowest:
            lowest, best_noise = loss, noise
            for a in range(PARAMETERS):
                best[a] = p[a]
    return best_noise


@_compiled
def fit_all(
    x: np.ndarray,
    y: np.ndarray,
    ends: np.ndarray,
    floor: float,
    expected: np.ndarray,
    noise_weight: int,
    kept: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Fit many curves. Curve k has the wells from `ends[k]` to `ends[k + 1]`, by rising dose.

    Each must have several doses. Its `expected` noise counts as `noise_weight` wells. A well that
    is `kept` is never taken for an outlier. Return each curve's parameters, normal matrix, noise,
    gain in log likelihood over a level line and convergence; and each well's weight.
    """
    count = len(ends) - 1
    parameters, matrices = np.ones((count, PARAMETERS)), np.empty((count, PARAMETERS, PARAMETERS))
    noises, gains, converged = np.empty(count), np.empty(count), np.empty(count)
    weights, system = np.empty(len(x)), np.empty((PARAMETERS + 2, PARAMETERS))
    bounds = np.empty((2, PARAMETERS))
    for side in range(2):
        bounds[side, TOP], bounds[side, LEFT] = _TOP_RANGE[side], side
        bounds[side, LOG_SLOPE] = log(_SLOPE_RANGE[side])

    for k in range(count):
        first, last = ends[k], ends[k + 1]
        curve = x[first:last], y[first:last], floor, expected[k], noise_weight, kept[first:last]
        well_weights, p = weights[first:last], parameters[k]
        bounds[0, MIDDLE] = x[first] - _BEYOND_THE_DOSES
        bounds[1, MIDDLE] = x[last - 1] + _BEYOND_THE_DOSES
        noise = _best_start(curve, bounds, well_weights, p)
        _, noise, converged[k] = _descend(p, noise, curve, bounds, _MOST_STEPS, well_weights)
        loss, noises[k] = _examine(p, noise, curve, well_weights, system)
        gains[k] = _flat_loss(curve) - (loss - _shape_penalty(p))
        for a in range(PARAMETERS):
            for b in range(PARAMETERS):
                matrices[k, a, b] = system[a, b]
    return parameters, matrices, noises, gains, converged, weights
