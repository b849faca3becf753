"""Bushes that keep each route apart, for the routes that fit in no bush with their origin's others.

Short of equilibrium, an origin's routes can together run round a cycle, which a bush cannot hold.
"""

from collections.abc import Iterator

import numpy as np

from traffic_ca.routes.blocks import Block
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.store import RouteStore
from traffic_ca.routes.walking import full_routes


def routes_using(store: RouteStore, block: Block, cut: np.ndarray) -> np.ndarray:
    """The block's routes that have flow, and use an arc whose bit for their slot is set in `cut`."""
    own, found, slots = store.routes(block), [np.empty(0, np.int64)], int(np.bitwise_or.reduce(cut))
    for slot in (slot for slot in range(slots.bit_length()) if slots >> slot & 1):
        first, last = own.first_route[block.pairs.first_pair[slot : slot + 2]].tolist()
        listed = full_routes(store.graph, block.pairs, own, slot)
        uses = np.bitwise_or.reduceat(cut[listed.arcs], listed.first_arc[:-1]) >> slot & 1
        found.append(first + np.flatnonzero(own.flow[first:last] > 0)[uses > 0])
    return np.concatenate(found)


def slots_of(store: RouteStore, block: Block, routes: np.ndarray) -> list[int]:
    """The distinct slots of some of a block's routes."""
    first = store.routes(block).first_route[block.pairs.first_pair]
    return np.unique(np.searchsorted(first, routes, "right") - 1).tolist()


def other_trips(store: RouteStore, block: Block, routes: np.ndarray) -> np.ndarray:
    """Per OD pair of the block, the flow on all its routes but these."""
    own, pairs = store.routes(block), len(block.pairs.destination)
    flow = np.maximum(own.flow, 0.0)
    flow[routes] = 0.0
    return np.bincount(np.repeat(np.arange(pairs), np.diff(own.first_route)), flow, pairs)


def chains(store: RouteStore, block: Block, routes: np.ndarray) -> Iterator[tuple[Bushes, np.ndarray]]:
    """These routes of a block, origin by origin, each time with the trips that every OD pair has on them."""
    own, pairs = store.routes(block), len(block.pairs.destination)
    flow = np.zeros(len(own.flow))
    flow[routes] = own.flow[routes]
    for slot in slots_of(store, block, routes):
        listed = full_routes(store.graph, block.pairs, own._replace(flow=flow), slot)
        served, destination = np.unique(listed.pair, return_inverse=True)
        head = 1 + len(served) + np.arange(len(listed.arcs))  # arcs run from the destination backwards
        tail = head + 1
        head[listed.first_arc[:-1]], tail[listed.first_arc[1:] - 1] = 1 + destination, 0
        end = np.zeros(pairs, np.uint32)
        end[served] = 1 + np.arange(len(served))
        arc, starts, ends = (array[::-1].astype(np.uint32) for array in (listed.arcs, tail, head))
        along = np.repeat(listed.flow, np.diff(listed.first_arc))[::-1].copy()
        yield Bushes(arc, starts, ends, along, end), np.bincount(listed.pair, listed.flow, pairs)
