"""L-BFGS for a convex function, by its gradient alone.

SciPy's compares the function's values, whose rounding stops it at half the digits, and its sums depend on the
count of BLAS threads.
"""

from collections.abc import Callable, Iterator

import numpy as np

from traffic_ca.compiled import inlined, summing

Gradient = Callable[[np.ndarray], np.ndarray]


def iterates(gradient_at: Gradient, longest: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Minimise from zero. Yields every point that is tried, with its gradient, until no way leads down.

    No step moves a variable by more than its `longest`.
    """
    size = len(longest)
    memory = int(np.clip(30_000 // size, 30, 200))  # a small problem can afford to remember more steps
    steps, changes, curvatures = np.zeros((memory, size)), np.zeros((memory, size)), np.zeros(memory)
    point, count = np.zeros(size), 0
    gradient = gradient_at(point)
    yield point, gradient
    while True:
        step = -gradient if count else -0.02 * gradient
        _apply_inverse_hessian(steps, changes, curvatures, count, step, np.empty(memory))
        step /= max((np.abs(step) / longest).max(), 1.0)
        while True:
            if not (fall := -(gradient * step).sum()) > 0:
                return
            tried = gradient_at(point + step)
            yield point + step, tried
            if (slope := (tried * step).sum()) <= 0.8 * fall:
                break
            step *= np.clip(fall / (fall + slope), 0.1, 0.7)  # it went well past the lowest point on its line
        if fall + slope > 1e-9 * fall:
            row, count = count % memory, count + 1
            steps[row], changes[row], curvatures[row] = step, tried - gradient, fall + slope
        point, gradient = point + step, tried


@summing
def _apply_inverse_hessian(
    steps: np.ndarray,
    changes: np.ndarray,
    curvatures: np.ndarray,
    count: int,
    vector: np.ndarray,
    room: np.ndarray,
) -> None:
    """Nocedal's two loops, over the last of `count` steps and the changes that they made in the gradient."""
    memory = len(steps)
    oldest, newest = max(count - memory, 0), (count - 1) % memory
    for k in range(count - 1, oldest - 1, -1):
        row = k % memory
        room[row] = _dot(steps[row], vector) / curvatures[row]
        _add(vector, -room[row], changes[row])
    scale = curvatures[newest] / _dot(changes[newest], changes[newest]) if count else 1.0
    for k in range(len(vector)):
        vector[k] *= scale
    for k in range(oldest, count):
        row = k % memory
        _add(vector, room[row] - _dot(changes[row], vector) / curvatures[row], steps[row])


@summing
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@inlined
def _add(vector: np.ndarray, factor: float, other: np.ndarray) -> None:
    for k in range(len(vector)):
        vector[k] += factor * other[k]
