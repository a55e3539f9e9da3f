"""Batched coordinate descent in random order, which stops on a certified error."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from saddlenet.blocks import aligned
from saddlenet.checks import Array, count, positive
from saddlenet.convergence import warn_unconverged
from saddlenet.equations import residual_norms
from saddlenet.kernels import bind
from saddlenet.kernels.layout import LANES
from saddlenet.problem import Problem

MOMENTUM = 0.40625  # 0.35–0.45 do about as well; this one is the same in float32 and float64
AIM = 0.8  # steps understate the residual
ROUND = 100  # sweeps between certificates, at most
GAIN = 2e-6  # the fall in the steps that float32 can deliver in one round
SINGLE = 4e-7  # residuals above this share of ‖w‖ can be reached with x itself in float32
PATIENCE = 400  # sweeps, after which Newton's method is the quicker way
MAX_SWEEPS = 2000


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

    rng = np.random.default_rng(0)
    # A part-filled batch costs as much a sweep as a full one, so it gets the first, easy models.
    for first, end in pairwise([0, *range(len(x) % LANES or LANES, len(x) + 1, LANES)]):
        now = slice(first, end)
        if first:
            near, far, reach = _guides(position[now], position[:first])
            for known in (x, Cx):
                known[now] = known[near] + reach[:, None] * (known[near] - known[far])
        batch = _Batch(problem, ws[now], mus[now], taus[now], x[now], Cx[now])
        done.error[now], done.converged[now], done.sweeps[now] = batch.run(allowed, max_sweeps, rng)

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
    error, converged, sweeps = batch.run(allowed, max_sweeps, np.random.default_rng(0))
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
        self, allowed: float, max_sweeps: int, rng: np.random.Generator
    ) -> tuple[Array, NDArray[np.bool_], int]:
        """Alternate rounds of sweeps in float32 with certificates in float64."""
        problem, sweeps, patient = self.problem, 0, True
        target = allowed * problem.floor
        aim = np.full(len(self.x), AIM * target)
        single = target > SINGLE * np.linalg.norm(self.w, axis=1).max()
        while True:
            sweeps += self._sweep(
                aim, min(ROUND, max_sweeps - sweeps), rng, single and sweeps < ROUND
            )
            # A loose target leaves room to allow for all the rounding of a float32 product.
            slack = self._rounding(np.float32)
            rough = slack.max() < target / 4
            self.Cx[:] = problem.times32(self.x) if rough else problem.times(self.x)
            residual = (
                residual_norms(self.x, self.w - self.Cx, self.mus, self.taus, problem.floor)
                + rough * slack
            )
            good = residual <= target
            if not good.all():
                good |= residual <= self._rounding()
            if good.all() or sweeps >= max_sweeps:
                return residual / problem.floor, good, sweeps
            aim = np.where(good, np.inf, np.minimum(aim, residual) / 2)
            if patient and sweeps >= PATIENCE:
                from saddlenet.solvers.interior import (
                    central_point,  # spares most fits SciPy's import
                )

                for m in np.flatnonzero(~good):
                    self.x[m] = central_point(problem, self.w[m], self.mus[m], self.taus[m])
                self.Cx[:], patient = problem.times(self.x), False

    def _rounding(self, kind: Any = np.float64) -> Array:
        """Return the residual that rounding alone leaves. No algorithm could certify less."""
        root = np.sqrt(self.problem.diagonal)
        terms = np.abs(self.x) @ root * np.linalg.norm(root) + np.linalg.norm(self.w, axis=1)
        return 4 * float(np.finfo(kind).eps) * terms

    def _sweep(self, aim: Array, limit: int, rng: np.random.Generator, single: bool) -> int:
        """Sweep until the steps, which estimate the residuals, are below `aim`."""
        blocks, ridge, used = self.problem.blocks, self.problem.ridge, len(self.x)
        kernel, kind = ("relax32", np.float32) if single else ("relax", np.float64)
        x, g = aligned((2, blocks.slots, LANES), kind), aligned((blocks.slots, LANES), kind)
        x[:, : blocks.p, :used] = self.x.T[blocks.source]
        g[: blocks.p, :used] = (self.w - self.Cx + ridge * self.x).T[blocks.source]
        models, momentum = np.ones((3, LANES), kind), np.zeros(1, kind)
        mu, temperature, moved = models[:, :used]
        mu[:], temperature[:] = self.mus, 1 / self.taus
        order, shared = blocks.workspace()
        state = aligned((2, blocks.n, LANES)), x, g, models, momentum
        relax = bind(kernel, *shared, *state, ridge, blocks.n, blocks.count)

        enough, before = aim**2, np.zeros(used)
        for sweep in range(1, limit + 1):
            rng.shuffle(order)
            relax()
            if sweep == 1:
                enough = np.maximum(enough, GAIN**2 * moved)
            if (moved <= enough).all():
                break
            # Go without momentum at first, and whenever an unfinished model's steps have grown.
            momentum[0] = 0 if (moved > before).any() else MOMENTUM
            before = np.maximum(2 * moved, enough)
        self.x[:] = x[0, blocks.slot, :used].T
        return sweep
