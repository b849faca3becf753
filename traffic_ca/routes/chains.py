"""Bushes that keep each route apart, for the OD pairs whose routes fit in no bush with their origin's others.

Short of equilibrium, an origin's routes can together run round a cycle, which a bush cannot hold.
"""

from collections.abc import Iterator

import numpy as np

from traffic_ca.routes.blocks import Block
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.store import RouteStore
from traffic_ca.routes.walking import full_routes
from traffic_ca.shortest_paths.graph import spans


def pairs_using(store: RouteStore, block: Block, cut: np.ndarray) -> np.ndarray:
    """The block's OD pairs that use an arc whose bit for their slot is set in `cut`."""
    found, slots = [np.empty(0, np.int64)], int(np.bitwise_or.reduce(cut))
    for slot in (slot for slot in range(slots.bit_length()) if slots >> slot & 1):
        routes = full_routes(store.graph, block.pairs, store.routes(block), slot)
        found.append(
            routes.pair[np.bitwise_or.reduceat(cut[routes.arcs], routes.first_arc[:-1]) >> slot & 1 > 0]
        )
    return np.unique(np.concatenate(found))


def slots_of(block: Block, pairs: np.ndarray) -> np.ndarray:
    """The distinct slots of some of a block's OD pairs."""
    return np.unique(np.searchsorted(block.pairs.first_pair, pairs, "right") - 1)


def chains(store: RouteStore, block: Block, pairs: np.ndarray) -> Iterator[Bushes]:
    """The solver's own routes of these OD pairs, origin by origin. Every other pair ends at vertex 0."""
    if not len(pairs):
        return
    own = store.routes(block)
    flow, routes = np.zeros(len(own.flow)), spans(own.first_route[pairs], np.diff(own.first_route)[pairs])
    flow[routes] = own.flow[routes]
    for slot in slots_of(block, pairs).tolist():
        listed = full_routes(store.graph, block.pairs, own._replace(flow=flow), slot)
        served, destination = np.unique(listed.pair, return_inverse=True)
        head = 1 + len(served) + np.arange(len(listed.arcs))  # arcs run from the destination backwards
        tail = head + 1
        head[listed.first_arc[:-1]], tail[listed.first_arc[1:] - 1] = 1 + destination, 0
        end = np.zeros(len(block.pairs.destination), np.uint32)
        end[served] = 1 + np.arange(len(served))
        arc, starts, ends = (array[::-1].astype(np.uint32) for array in (listed.arcs, tail, head))
        yield Bushes(arc, starts, ends, np.repeat(listed.flow, np.diff(listed.first_arc))[::-1].copy(), end)
