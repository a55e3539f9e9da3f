"""Batched coordinate descent in random order, which stops on a certified error."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from saddlenet.checks import Array, count, positive
from saddlenet.convergence import warn_unconverged
from saddlenet.kernels import LANES
from saddlenet.kernels.loader import bind
from saddlenet.problem import Problem, aligned, residual_norms

MOMENTUM = 0.40625  # 0.35–0.45 do about as well; this one is the same in float32 and float64
AIM = 0.65  # steps understate the residual, and a failed certificate costs more than a sweep
ROUND = 100  # sweeps between certificates, at most
GAIN = 2e-6  # the fall in the steps that float32 can deliver in one round
SINGLE = 4e-7  # residuals above this share of ‖w‖ can be reached with x itself in float32
PATIENCE = 400  # sweeps, after which Newton's method is the quicker way
MAX_SWEEPS = 2000
_ROUNDINGS = 4  # of the size of its terms, by which a residual may be off


@dataclass(frozen=True)
class Solutions:
    """Solved models, a row each. `error` bounds the ℓ2 distance of `x` from the exact solution."""

    x: Array
    error: Array
    converged: NDArray[np.bool_]
    sweeps: NDArray[np.int64]


def solve(
    problem: Problem,
    mus: Array,
    taus: Array,
    position: Array,
    tol: float,
    max_sweeps: int = MAX_SWEEPS,
    *,
    ws: Array | None = None,
    start: Array | None = None,
) -> Solutions:
    """Solve models that share C, in the order given; `ws` gives each its own w.

    The first batch begins at `start`; later models are extrapolated from the solved ones
    nearest in `position`. `tol` is relative to the largest one-predictor slope |w_j| / C_jj.
    """
    tol, max_sweeps = positive("tol", tol), count("max_sweeps", max_sweeps)
    ws = np.atleast_2d(problem.w if ws is None else ws)
    allowed = tol * np.abs(ws / problem.diagonal).max()
    ws = np.broadcast_to(ws, (len(mus), problem.p))
    x, Cx = np.zeros(ws.shape), np.zeros(ws.shape)
    if start is not None:
        x[:LANES], Cx[:LANES] = start, problem.times(start)
    done = Solutions(x, np.empty(len(x)), np.empty(len(x), bool), np.zeros(len(x), np.int64))

    sweeper = _Sweeper(problem)
    # A part-filled batch costs as much a sweep as a full one, so it gets the first, easy models.
    for first, end in pairwise([0, *range(len(x) % LANES or LANES, len(x) + 1, LANES)]):
        now = slice(first, end)
        if first:
            near, far, reach = _guides(position[now], position[:first])
            for known in (x, Cx):
                known[now] = known[near] + reach[:, None] * (known[near] - known[far])
        batch = _Batch(problem, ws[now], mus[now], taus[now], x[now], Cx[now])
        outcome = batch.run(allowed, max_sweeps, sweeper)
        done.error[now], done.converged[now], done.sweeps[now] = outcome

    if not done.converged.all():
        worst = np.argmax(np.where(done.converged, -1, done.error))
        warn_unconverged(
            f"{np.sum(~done.converged)} of {len(x)} models did not converge in {max_sweeps} "
            f"sweeps. At mu={mus[worst]:.4g}, tau={taus[worst]:.4g} the error may be "
            f"{done.error[worst]:.2g}, against a tolerance of {allowed:.2g}. Raise max_sweeps, "
            "tol or lam, or standardise A.",
            3,
        )
    return done


def descend(
    problem: Problem,
    mus: Array,
    taus: Array,
    allowed: float,
    max_sweeps: int,
    ws: Array,
    start: Array,
) -> Solutions:
    """Take up to LANES models from `start` towards an ℓ2 error of `allowed`. It never warns."""
    batch = _Batch(problem, ws, mus, taus, start.copy(), problem.times(start))
    error, converged, sweeps = batch.run(allowed, max_sweeps, _Sweeper(problem))
    return Solutions(batch.x, error, converged, np.full(len(mus), sweeps))


def _guides(new: Array, solved: Array) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    """Return the nearest solved model, the one in line behind it, and how far to extrapolate."""

    def nearest(points: Array) -> NDArray[np.intp]:
        return ((points[:, None] - solved) ** 2).sum(axis=2).argmin(axis=1)

    near = nearest(new)
    far = nearest(2 * solved[near] - new)
    ahead, behind = new - solved[near], solved[near] - solved[far]
    reach = (ahead * behind).sum(axis=1) / np.maximum((behind**2).sum(axis=1), 1e-300)
    return near, far, 0.6 * np.clip(reach, 0, 1)


@dataclass
class _Batch:
    """Up to LANES models; `x` and `Cx` are updated in place."""

    problem: Problem
    w: Array
    mus: Array
    taus: Array
    x: Array
    Cx: Array

    def run(
        self, allowed: float, max_sweeps: int, sweeper: "_Sweeper"
    ) -> tuple[Array, NDArray[np.bool_], int]:
        """Alternate rounds of sweeps in float32 with certificates in float64."""
        problem, sweeps, patient = self.problem, 0, True
        target = allowed * problem.floor
        aim = np.full(len(self.x), AIM * target)
        single = target > SINGLE * np.linalg.norm(self.w, axis=1).max()
        while True:
            limit = min(ROUND, max_sweeps - sweeps)
            sweeps += sweeper.sweep(self, aim, limit, single and sweeps < ROUND)
            # A loose target leaves room to allow for all the rounding of a float32 product.
            size = self._size_of_terms()
            slack = _ROUNDINGS * float(np.finfo(np.float32).eps) * size
            rough = slack.max() < target / 4
            self.Cx[:] = problem.times32(self.x) if rough else problem.times(self.x)
            residual = (
                residual_norms(self.x, self.w - self.Cx, self.mus, self.taus, problem.floor)
                + rough * slack
            )
            # No algorithm could certify less than rounding alone leaves.
            good = residual <= np.maximum(target, _ROUNDINGS * np.finfo(float).eps * size)
            if good.all() or sweeps >= max_sweeps:
                return residual / problem.floor, good, sweeps
            aim = np.where(good, np.inf, np.minimum(aim, residual) / 2)
            if patient and sweeps >= PATIENCE:
                from saddlenet.newton import central_point  # spares most fits SciPy's import

                for m in np.flatnonzero(~good):
                    self.x[m] = central_point(problem, self.w[m], self.mus[m], self.taus[m])
                self.Cx[:], patient = problem.times(self.x), False

    def _size_of_terms(self) -> Array:
        """Return a bound on the terms that each model's residual is the sum of."""
        root = np.sqrt(self.problem.diagonal)
        return np.abs(self.x) @ root * np.linalg.norm(root) + np.linalg.norm(self.w, axis=1)


class _Sweeper:
    """The kernel and its arrays, which all batches of a problem use in turn."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.rng = problem, np.random.default_rng(0)
        self.order, self.shared = problem.blocks.workspace()
        self.kernels: dict[bool, tuple[Callable[[], None], list[NDArray]]] = {}

    def _kernel(self, single: bool) -> tuple[Callable[[], None], list[NDArray]]:
        """Return the kernel for x in single or double precision, and its arrays, cleared."""
        if single not in self.kernels:
            blocks = self.problem.blocks
            name, kind = ("relax32", np.float32) if single else ("relax", np.float64)
            shapes = (2, blocks.slots, LANES), (blocks.slots, LANES), (3, LANES), (1,)
            state = [aligned((2, blocks.n, LANES)), *(aligned(shape, kind) for shape in shapes)]
            ridges = np.resize(self.problem.ridge[blocks.source], blocks.slots).astype(kind)
            relax = bind(name, *self.shared, *state, ridges, blocks.n, blocks.count)
            self.kernels[single] = relax, state
        for array in self.kernels[single][1]:
            array.fill(0)
        return self.kernels[single]

    def sweep(self, batch: _Batch, aim: Array, limit: int, single: bool) -> int:
        """Sweep until the steps, which estimate the residuals, are below `aim`."""
        blocks, used = self.problem.blocks, len(batch.x)
        relax, (_, x, g, models, momentum) = self._kernel(single)
        x[:, : blocks.p, :used] = batch.x.T[blocks.source]
        g[: blocks.p, :used] = (batch.w - batch.Cx + self.problem.ridge * batch.x).T[blocks.source]
        models.fill(1)
        mu, temperature, moved = models[:, :used]
        mu[:], temperature[:] = batch.mus, 1 / batch.taus

        enough, before = aim**2, np.zeros(used)
        for sweep in range(1, limit + 1):
            self.rng.shuffle(self.order)
            relax()
            if sweep == 1:
                enough = np.maximum(enough, GAIN**2 * moved)
            if (moved <= enough).all():
                break
            # Go without momentum at first, and whenever an unfinished model's steps have grown.
            momentum[0] = 0 if (moved > before).any() else MOMENTUM
            before = np.maximum(2 * moved, enough)
        batch.x[:] = x[0, blocks.slot, :used].T
        return sweep
