"""Arrays that start at a cache line, so that a row of 64 bytes is read in one go."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

CACHE_LINE = 64


def aligned(make: Callable[..., np.ndarray], size: int, kind: DTypeLike = float) -> np.ndarray:
    """A vector of this size and type, from `np.empty` or `np.zeros`."""
    length = size * np.dtype(kind).itemsize
    room = make(length + CACHE_LINE, np.uint8)
    start = -room.ctypes.data % CACHE_LINE
    return room[start : start + length].view(kind)
