"""Problems whose solution is known by construction, and a spy on the step rule."""

from typing import NamedTuple

import numpy as np

from traffic_ca import ca

N = 6
SKEW = np.triu(np.ones((N, N)), 1) - np.tril(np.ones((N, N)), -1)


def spd(seed, low=1.0, high=3.0, n=N):
    """A symmetric matrix with eigenvalues from low to high."""
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(n, n)))[0]
    matrix = rotation * np.linspace(low, high, n) @ rotation.T
    return (matrix + matrix.T) / 2


class Problem(NamedTuple):
    f: ca.Smooth
    u: object
    start: np.ndarray
    solution: np.ndarray

    def minimize(self, **options):
        return ca.minimize(self.f, self.start, u=self.u, **options)

    def objective(self, x):
        return self.f.value(x) + self.u.value(x)


def planted(u, start, solution, subgradient, hessian):
    """The quadratic whose gradient at `solution` is minus the given subgradient of u: [GE] holds."""
    solution = np.array(solution, dtype=float)
    f = ca.Quadratic(hessian, -hessian @ solution - np.array(subgradient))
    return Problem(f, u, np.array(start, dtype=float), solution)


def shrink(z, gamma):
    """The prox of the Euclidean norm."""
    return z * max(0.0, 1 - gamma / max(np.linalg.norm(z), 1e-300))


def cross_polytope(cost):
    i = np.abs(cost).argmax()
    return -np.copysign(np.eye(len(cost))[i], cost[i])


def problems(hessian):
    ones, sparse = np.ones(N), [0.5, 0, -0.7, 0, 0, 0.2]
    signs = [1, 0.3, -1, -0.5, 0, 1]
    return {
        "zero": planted(ca.ZeroFunction(), ones, sparse, np.zeros(N), hessian),
        "l1": planted(ca.L1(), ones, sparse, signs, hessian),
        "bounded l1": planted(ca.L1(lower=-1, upper=1), ones, sparse, signs, hessian),
        "box": planted(ca.Box(-1, 1), 0 * ones, [1, -1, 0.3, -0.2, 1, 0], [2, -1, 0, 0, 0.5, 0], hessian),
        "simplices": planted(
            ca.Simplices([4, 2], totals=[1, 2]),
            [0, 0, 0, 1, 2, 0],
            [0.3, 0.7, 0, 0, 0.5, 1.5],
            [5, 5, 4, 3, -2, -2],
            hessian,
        ),
        "polytope": planted(ca.Polytope(cross_polytope), 0 * ones, [0.5, 0, -0.3, 0, 0, 0.2], signs, hessian),
        "own prox": planted(
            ca.Prox(np.linalg.norm, shrink), ones, [0.6, 0, -0.8, 0, 0, 0], [0.6, 0, -0.8, 0, 0, 0], hessian
        ),
    }


PROBLEMS = problems(spd(0))
BOUNDED = ["bounded l1", "box", "simplices", "polytope"]


class Move(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    predicted: float
    step: float

    @property
    def d(self):
        return self.y - self.x


def moves(problem, rule, **options):
    """The moves of a run, but for those so short that rounding would blur the theorems."""
    seen = []

    def spy(direction, iteration):
        step = rule(direction, iteration)
        seen.append(Move(direction.point(0).x, direction.point(1).x, direction.predicted, step))
        return step

    problem.minimize(step=spy, **{"max_iterations": 12} | options)
    kept = [move for move in seen if np.linalg.norm(move.d) > 1e-3]
    assert kept
    return kept
