"""The routes among which logit choice is made. A set is fixed during a run, and the same for every method.

A rule gives each arc a weight for each origin, from the least costs out of that origin. An arc of weight 0 is
left out, and the others form no cycle. A route's share of its OD pair's trips is proportional to the product
of its arcs' weights, times exp(−θ × cost).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.link_based.logit import ChoiceSet
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.errors import InputError
from traffic_ca.routes.blocks import Block, ODPairs
from traffic_ca.routes.bushes import Bushes
from traffic_ca.shortest_paths.graph import NONE, Graph

R = TypeVar("R")

FADE = 0.2
"""In the equilibrium set, a link's weight falls from 1 at this progress to 0 at none."""

LEAST_COST = 1e-4
"""In choosing the equilibrium set, no link costs less than this share of the median link at free flow."""


@dataclass(frozen=True, eq=False)
class RouteSet:
    """A rule for the routes of logit choice, and the costs by which it judges them."""

    problem: TrafficProblem
    cost: np.ndarray  # [class, arc]
    weights: Callable[[np.ndarray, np.ndarray], np.ndarray]
    """(label[slot, node], a class's arc costs) ↦ weight[slot, arc]"""
    gap: float = 0.0  # of the equilibrium that the costs come from, if any

    @cached_property
    def choice_sets(self) -> list[ChoiceSet]:
        """Per block of the problem, the routes of its OD pairs."""
        choice_sets = list(self.map(lambda _, routes: routes, self.problem.blocks))
        if not all(routes.bushes.end.all() for routes in choice_sets):
            raise InputError(
                "Logit route choice cannot tell which links lead onwards: their costs differ too widely."
            )
        return choice_sets

    def map(self, work: Callable[[Block, ChoiceSet], R], blocks: Sequence[Block]) -> Iterator[R]:
        """Yield work(block, its routes) for each block. An OD pair that has no route ends at vertex 0."""
        graph = self.problem.graph

        def with_routes(block: Block, label: np.ndarray, cost: np.ndarray) -> R:
            label = np.ascontiguousarray(label.T[: len(block.pairs.origin)])
            with np.errstate(invalid="ignore", divide="ignore"):  # the labels of nodes out of reach
                weight = self.weights(label, cost)
            return work(block, _choice_set(graph, block.pairs, np.where(cost < np.inf, weight, 0.0)))

        return self.problem.search(self.cost, with_routes, blocks)


def dial_set(formulation: Formulation) -> RouteSet:
    """Dial's efficient routes: each link ends farther from the origin than the one before, at free flow.

    The last link into a blocked zone may come from anywhere.
    """
    problem = formulation.problem
    graph, links = problem.graph, len(formulation.network.links)
    cost = _free_flow_costs(problem)
    epsilon = 1e-9 * _median(cost)  # lets a link of no cost lead onwards
    cost[:, :links] = np.maximum(cost[:, :links], epsilon)

    is_sink = np.diff(graph.first_out) == 0
    # The links that leave an expanded node, and so have a start node of their own:
    after_turn = np.flatnonzero(np.isin(graph.tail[:links], graph.head[links:]))

    def weights(distance: np.ndarray, _: np.ndarray) -> np.ndarray:
        distance[:, is_sink] = 1e300
        distance[:, graph.tail[after_turn]] = distance[:, graph.head[after_turn]]
        onwards = distance.take(graph.tail, axis=1) + epsilon / 2 < distance.take(graph.head, axis=1)
        onwards[:, after_turn] = True
        return onwards

    return RouteSet(problem, cost, weights)


def deterministic(formulation: Formulation) -> Formulation:
    """The problem whose user equilibrium defines the equilibrium set.

    Its links all cost something. So the equilibrium itself says which way leads onwards over links that are
    free, and neither rounding nor the order of the rows does.
    """
    problem, links = formulation.problem, len(formulation.network.links)
    fixed = problem.fixed.copy()
    fixed[:, :links] += np.maximum(_least_cost(formulation) - _free_flow_costs(problem)[:, :links], 0.0)
    return replace(formulation, problem=replace(problem, fixed=fixed, theta=None))


def equilibrium_set(formulation: Formulation, cost: np.ndarray, gap: float) -> RouteSet:
    """The routes that make progress at these [class, arc] costs, those of the `deterministic` equilibrium.

    A link's *progress* is how much farther from the origin the next link starts than it does, as a share of
    its own cost and the turn's. Every link of an equilibrium route has 1, and so the full weight. As the
    weight fades with the progress, no route enters or leaves the set at a stroke.

    Measuring from start to start makes it no matter whether a node without turn rules is expanded. The last
    link into a blocked zone may come from anywhere.
    """
    graph, network = formulation.problem.graph, formulation.network
    links, arcs = len(network.links), np.arange(graph.arcs)
    noise = _least_cost(formulation) / 100  # a lead so small may be the equilibrium's error
    # A link into an expanded node is judged with each turn that follows it, and has the weight 1 itself.
    approaches = np.flatnonzero(np.isin(graph.head[:links], graph.tail[links:]))
    link_into = np.full(graph.nodes, -1)
    link_into[graph.head[approaches]] = approaches
    is_turn = link_into[graph.tail] >= 0
    link = np.where(is_turn, link_into[graph.tail], arcs)
    is_exempt = ~is_turn & (arcs >= links)  # out of a zone at an expanded node
    is_exempt[:links] = formulation.expansion.blocked[network.head]
    is_exempt[approaches] = True

    def weights(distance: np.ndarray, cost: np.ndarray) -> np.ndarray:
        lead = distance.take(graph.head, axis=1) - distance.take(graph.tail[link], axis=1) - noise
        weight = np.minimum(lead / (FADE * (cost[link] + np.where(is_turn, cost, 0.0))), 1.0)
        weight[:, is_exempt] = 1.0
        return weight

    return RouteSet(formulation.problem, cost, weights, gap)


def _free_flow_costs(problem: TrafficProblem) -> np.ndarray:
    return problem.arc_costs(problem.times.cost(np.zeros(problem.links)))


def _median(cost: np.ndarray) -> float:
    return float(np.median(cost[cost > 0])) if (cost > 0).any() else 1.0


def _least_cost(formulation: Formulation) -> float:
    return LEAST_COST * _median(_free_flow_costs(formulation.problem)[:, : len(formulation.network.links)])


def _choice_set(graph: Graph, pairs: ODPairs, weight: np.ndarray) -> ChoiceSet:
    """The routes of these OD pairs over the arcs whose weight[slot, arc] is above zero."""
    room = np.count_nonzero(weight > 0)
    arc, tail, head = np.empty((3, room), np.uint32)
    end, bias = np.empty(len(pairs.destination), np.uint32), np.empty(room)
    size = _collect(graph, pairs, weight, Bushes(arc, tail, head, np.empty(0), end), bias)
    arc, tail, head, bias = (array[:size].copy() for array in (arc, tail, head, bias))
    return ChoiceSet(Bushes(arc, tail, head, np.empty(0), end), bias)


@kernel
def _collect(graph: Graph, pairs: ODPairs, weight: np.ndarray, bushes: Bushes, bias: np.ndarray) -> int:
    """Fill the bushes by a depth-first search back from each destination, and return the count of entries.

    A node becomes a vertex once the nodes before it are done, if the origin reaches any of them. So the
    entries are in topological order, those into one vertex stand together, and each lies on some route.
    """
    first_in, in_arc, tail, nodes = graph.first_in, graph.in_arc, graph.tail, len(graph.first_in) - 1
    vertex, stack = np.empty(nodes, np.uint32), np.empty(nodes, np.uint32)
    size, vertices = 0, 1
    for slot, origin in enumerate(pairs.origin):
        vertex[:], own = NONE, weight[slot]
        is_seen, following = np.zeros(nodes, np.bool_), first_in.copy()
        vertex[graph.source[origin]], is_seen[graph.source[origin]] = 0, True
        for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
            end = stack[0] = graph.sink[pairs.destination[pair]]
            depth, is_seen[end] = int(not is_seen[end]), True
            while depth:
                node = stack[depth - 1]
                if following[node] < first_in[node + 1]:
                    arc = in_arc[following[node]]
                    following[node] += 1
                    if own[arc] > 0 and not is_seen[tail[arc]]:
                        stack[depth], is_seen[tail[arc]], depth = tail[arc], True, depth + 1
                    continue
                first, depth = size, depth - 1
                for k in range(first_in[node], first_in[node + 1]):
                    arc = in_arc[k]
                    if own[arc] > 0 and vertex[tail[arc]] != NONE:
                        bushes.arc[size], bushes.tail[size] = arc, vertex[tail[arc]]
                        bushes.head[size], bias[size] = vertices, 0.0 if own[arc] == 1 else -np.log(own[arc])
                        size += 1
                if size > first:
                    vertex[node], vertices = vertices, vertices + 1
            bushes.end[pair] = 0 if vertex[end] == NONE else vertex[end]
    return size
