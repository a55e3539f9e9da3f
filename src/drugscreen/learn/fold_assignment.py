"""Random draws and splits, fixed by the seed, the drug's name and the fold."""

import hashlib
import json

import numpy as np


def derive_seed(*keys: int | str) -> int:
    """Return a seed that these keys fix.

    It is the same in every process, and small enough for R.
    """
    return int.from_bytes(hashlib.sha256(json.dumps(keys).encode()).digest()[:4]) >> 1


def assign_folds(
    groups: np.ndarray, n_folds: int, seed: int, strata: np.ndarray | None = None
) -> np.ndarray:
    """Give each line a fold, from 1 up. Groups stay whole, and folds are as even as that allows.

    Lines with equal `strata` are spread over the folds.
    """
    _, member, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    shuffled = np.random.default_rng(seed).permutation(len(sizes))
    if strata is not None:
        shuffled = shuffled[np.argsort(np.bincount(member, strata)[shuffled], kind="stable")]
    fold_of, load = np.empty(len(sizes), int), [0] * n_folds
    for group in shuffled[np.argsort(-sizes[shuffled], kind="stable")]:
        fold_of[group] = lightest = load.index(min(load))
        load[lightest] += sizes[group]
    return fold_of[member] + 1
