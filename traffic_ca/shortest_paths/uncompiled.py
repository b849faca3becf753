"""A shortest-path search in plain Python, for the few searches that the checks of the input make.

On most networks these are done before SciPy or a compiled kernel would have loaded.
"""

from heapq import heappop, heappush
from math import inf

import numpy as np

from traffic_ca.shortest_paths.graph import star


def least_costs(
    tail: np.ndarray, head: np.ndarray, cost: np.ndarray, blocked: np.ndarray, origins: list[int]
) -> np.ndarray:
    """The least cost from each origin (row) to each node, or infinity if there is no route.

    Routes may start and end at `blocked` nodes, but not pass through them. Links that cost nothing bypass
    the heap, so with all costs zero this is a breadth-first search for the nodes that can be reached.
    """
    first, links = star(tail, len(blocked))
    lists = first.tolist(), head[links].tolist(), cost[links].tolist(), blocked.tolist()
    return np.array([_dijkstra(origin, *lists) for origin in origins])


def _dijkstra(
    origin: int, first: list[int], head: list[int], cost: list[float], blocked: list[bool]
) -> list[float]:
    least = [inf] * len(blocked)
    least[origin] = 0.0
    heap = [(0.0, origin)]
    while heap:
        label, nearest = heappop(heap)
        if label > least[nearest]:
            continue
        settled = [nearest]
        for node in settled:
            if blocked[node] and node != origin:
                continue
            for link in range(first[node], first[node + 1]):
                reached = head[link]
                if label < least[reached] and (offer := label + cost[link]) < least[reached]:
                    least[reached] = offer
                    if offer == label:
                        settled.append(reached)
                    else:
                        heappush(heap, (offer, reached))
    return least
