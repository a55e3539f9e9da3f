"""A matrix's columns, dealt at random into the blocks that the kernels sweep over."""

import numpy as np
from numpy.typing import DTypeLike, NDArray

from saddlenet.checks import Array
from saddlenet.kernels.layout import BLOCK, LANES


def aligned(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


class Blocks:
    """A matrix's columns in blocks. Slot s holds column `source[s]`; slots from p on hold zeros."""

    def __init__(self, B: Array) -> None:
        self.n, self.p = B.shape
        self.count = -(-self.p // BLOCK)
        self.slots = self.count * BLOCK
        self.source = np.random.default_rng(0).permutation(self.p)
        self.slot = np.argsort(self.source)
        self.columns = aligned((self.count, self.n, BLOCK))
        source = np.resize(self.source, self.slots)
        # A few rows at a time, which stay in the cache.
        for first in range(0, self.n, 32):
            rows = np.take(B[first : first + 32], source, axis=1).astype(np.float32)
            rows[:, self.p :] = 0
            self.columns[:, first : first + 32] = rows.reshape(-1, self.count, BLOCK).swapaxes(0, 1)
        self.grams = np.ascontiguousarray(self.columns.swapaxes(1, 2) @ self.columns)

    def workspace(self) -> tuple[NDArray[np.int64], tuple[NDArray, ...]]:
        """Return a block order to shuffle, and the first arguments of a kernel that follows it."""
        order = np.arange(self.count, dtype=np.int64)
        return order, (self.columns, self.grams, order, aligned((2, BLOCK, LANES)))
