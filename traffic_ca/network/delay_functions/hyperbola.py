"""The hyperbola that the conical and Akçelik functions are both made of."""

import numpy as np


def hyperbola(u: np.ndarray, m: np.ndarray) -> np.ndarray:
    """u + √(u² + m), without the loss of digits where u is negative."""
    far = np.abs(u) + np.sqrt(u * u + m)
    return np.where(u < 0, m / far, far)


def hyperbola_area(start: np.ndarray, end: np.ndarray, m: np.ndarray) -> np.ndarray:
    """The integral of `hyperbola` over u, from start to end."""
    low, high = hyperbola(start, m), hyperbola(end, m)
    return (end * high - start * low + m * np.log(high / low)) / 2
