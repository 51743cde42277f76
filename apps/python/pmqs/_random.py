"""Draws for a stream."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pmqs._native import host


class Random:
    """One generator for each key of a stream's batch: the SDK's `pmqs::Random`.

    Row k of what it draws depends on key k alone, as a problem's samples must.
    """

    __module__ = "pmqs"

    def __init__(self, keys: ArrayLike) -> None:
        flat = np.ascontiguousarray(keys, dtype=np.uint64).ravel()
        self._key_count = flat.size
        self._generators = host.Generators(flat)

    def uniform(self, *shape: int) -> NDArray[np.float64]:
        """In (0, 1), with the shape (keys, *shape)."""
        return self._draw(shape, is_normal=False)

    def normal(self, *shape: int) -> NDArray[np.float64]:
        """Standard normal, with the shape (keys, *shape)."""
        return self._draw(shape, is_normal=True)

    def _draw(self, shape: tuple[int, ...], *, is_normal: bool) -> NDArray[np.float64]:
        drawn = np.empty((self._key_count, *shape))
        self._generators.fill(drawn.reshape(self._key_count, math.prod(shape)), is_normal)
        return drawn
