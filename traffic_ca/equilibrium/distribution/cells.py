"""The cells of the trip matrices, and the gravity model on them.

A vector over the *cells* has an entry for each of the problem's OD pairs, and then one for each zone that
may have trips within itself. Trips are in car equivalents. The cells of a class with a given matrix are
there too, and never change.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from traffic_ca.demand.balancing import Margins
from traffic_ca.demand.gravity import Gravity
from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.errors import InputError
from traffic_ca.options.advice import setting
from traffic_ca.routes.blocks import Block

STEEPEST = 200.0
"""A cell's exponent is cut at −200, so that every OD pair keeps some trips, and so its routes."""

MOST_BALANCINGS = 50
"""If a cell that was cut gets trips that count, the matrix is balanced again from the factors so far."""


@dataclass(frozen=True, eq=False)
class ClassMatrix:
    """One class's gravity model. Its zones are numbered as in its trip ends."""

    user_class: int
    of: str  # the words that name the class in a message
    gravity: Gravity
    cells: np.ndarray  # its own, among all; those within a zone come last
    margins: Margins
    within: np.ndarray  # for each of those last cells, its zone among the problem's
    share: float | None  # of the cost to the nearest zone, that a trip within a zone has
    attraction: np.ndarray  # per zone, ln b / β at the last balancing, which is the next one's first guess

    def trips(self, cost: np.ndarray, beta: float) -> np.ndarray:
        """The gravity model at the costs of its own cells."""
        origin, destination = self.margins.origin, self.margins.destination
        for _ in range(MOST_BALANCINGS):
            net, best = cost - self.attraction[destination], np.full(len(self.attraction), np.inf)
            np.minimum.at(best, origin, net)
            exponent = beta * (best[origin] - net)
            balanced = self.margins.balanced(np.exp(np.maximum(exponent, -STEEPEST)))
            if not np.abs(balanced.misfit).max() < 1e-8:
                break
            self.attraction[:] += np.log(np.where(balanced.factor > 0, balanced.factor, 1.0)) / beta
            if balanced.trips[exponent < -STEEPEST].sum() <= 1e-15 * balanced.trips.sum():
                return balanced.trips
        raise InputError(
            f"The trip ends{self.of} cannot be balanced at a beta of {beta:g}, which all but rules out "
            "the longer trips that they need. Use a smaller one: beta is per unit of cost."
        )


@dataclass(frozen=True, eq=False)
class Cells:
    """All classes' cells. As a cost mapping on their trips, it is the objective's term of entropy."""

    problem: TrafficProblem
    matrices: Sequence[ClassMatrix]
    betas: np.ndarray  # per matrix

    @classmethod
    def of(cls, formulation: Formulation, intrazonal: float | None, gap: float) -> Self:
        """Lay out the cells for a solve to this `gap`. Trip ends that they cannot meet are an InputError."""
        pair_class, *ends = formulation.pair_ends()
        matrices, count = [], len(pair_class)
        for k, each in enumerate(formulation.classes):
            if not isinstance(gravity := each.demand, Gravity):
                continue
            given, zone = gravity._ends.scaled(each.pce), formulation.zones.of_class[k]
            share = intrazonal if gravity.intrazonal is None else gravity.intrazonal
            has_both = (given.productions > 0) & (given.attractions > 0)
            within = np.flatnonzero(has_both & (share is not None)).astype(np.int32)
            used = np.flatnonzero(given.productions + given.attractions)
            own, pairs = np.zeros(len(formulation.zones.ids), np.int32), np.flatnonzero(pair_class == k)
            own[zone[used]] = used
            origin, destination = (np.append(own[end[pairs]], within) for end in ends)
            why = "Trips need a route"
            why += f", and stay within a zone only with {setting('intrazonal')}." if share is None else "."
            gravity._ends.balanced(origin, destination, np.ones(len(origin)), why)
            cells, count = np.append(pairs, count + np.arange(len(within))), count + len(within)
            margins = Margins(
                origin, destination, given.productions, given.attractions, min(1e-3 * gap, 1e-9)
            )
            attraction = np.zeros(len(zone))
            matrices.append(ClassMatrix(k, each.of, gravity, cells, margins, zone[within], share, attraction))
        return cls(formulation.problem, matrices, np.array([_first_beta(each.gravity) for each in matrices]))

    def with_betas(self, betas: np.ndarray) -> Self:
        return replace(self, betas=betas)

    @property
    def pairs(self) -> int:
        """How many of the cells are the problem's OD pairs."""
        return len(self.problem.trips)

    @cached_property
    def dispersion(self) -> np.ndarray:
        """Per cell, 1 / β. Zero for a class whose matrix is given."""
        dispersion = np.zeros(self.pairs + sum(len(matrix.within) for matrix in self.matrices))
        for matrix, beta in zip(self.matrices, self.betas, strict=True):
            dispersion[matrix.cells] = 1 / beta
        return dispersion

    def costs(self, arc_cost: np.ndarray, least: np.ndarray) -> np.ndarray:
        """Per cell, its cost: the OD pairs' `least` at these [class, arc] costs, then those within zones."""
        return np.concatenate([least, *(self._within_zones(each, arc_cost) for each in self.matrices)])

    def _within_zones(self, matrix: ClassMatrix, arc_cost: np.ndarray) -> np.ndarray:
        problem, nearest = self.problem, np.zeros(len(self.problem.graph.sink))

        def note_nearest(block: Block, label: np.ndarray, _: np.ndarray) -> None:
            origins = block.pairs.origin
            to_zones = label[problem.graph.sink, : len(origins)]
            to_zones[origins, np.arange(len(origins))] = np.inf
            nearest[origins] = to_zones.min(axis=0)

        if matrix.share:
            own = [block for block in problem.blocks if block.user_class == matrix.user_class]
            list(problem.search(arc_cost, note_nearest, own))
        return (matrix.share or 0.0) * nearest[matrix.within]

    def gravity(self, cost: np.ndarray) -> np.ndarray:
        """Per cell, its trips at these costs: the exact minimum of the objective with link costs fixed."""
        trips = np.pad(self.problem.trips, (0, len(cost) - self.pairs))
        for matrix, beta in zip(self.matrices, self.betas, strict=True):
            trips[matrix.cells] = matrix.trips(cost[matrix.cells], beta)
        return trips

    def balanced(self, seed: np.ndarray) -> np.ndarray:
        """The trips, with each gravity model's factored to its trip ends."""
        trips = seed.copy()
        for matrix in self.matrices:
            trips[matrix.cells] = matrix.margins.balanced(seed[matrix.cells]).trips
        return trips

    def cost(self, flow: np.ndarray) -> np.ndarray:
        return self.dispersion * np.log(flow)

    def slope(self, flow: np.ndarray) -> np.ndarray:
        return self.dispersion / flow

    def integral(self, flow: np.ndarray) -> float:
        return dot(self.cost(flow) - self.dispersion, flow)


def _first_beta(gravity: Gravity) -> float:
    """The given β, or else Hyman's first guess for the mean cost."""
    return gravity.beta or 1.5 / (gravity.mean_cost or 1.0)
