"""Hash keys, by which routes are compared without walking them.

Each arc has a random 64-bit key, and a route's key is the sum over its arcs. So equal keys mean the same
route, and two pairs of routes whose keys differ by the same amount differ in the same arcs.
"""

import numpy as np

ODD = 0x9E3779B97F4A7C15
"""Multiplying by it spreads consecutive numbers over all 64 bits."""


def arc_keys(fixed: np.ndarray) -> np.ndarray:
    """[class, arc]: a hash of each arc and its fixed cost. Classes that pay the same get the same key."""
    key = np.random.default_rng(0).integers(2**64, size=fixed.shape[1], dtype=np.uint64)
    key = key ^ (fixed + 0.0).view(np.uint64)
    for _ in range(2):
        key = (key ^ (key >> np.uint64(32))) * np.uint64(ODD)
    return key
