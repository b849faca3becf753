"""The route store: the route flows of a finished run, and their form in routes.npz.

The file is complete in itself, so routes can be listed, or a warm start made, without the run's input:

    version                          VERSION
    sizes                            the counts of nodes and of links
    tail, head, source, sink         the `Graph`
    zones, cost, trips               as in `RouteStore`
    turn_markup, slope, logsum,      as in `RouteStore`; absent from older files
    free_links
    block_class                      per block, its class
    <block>.origin, …                the block's `ODPairs`
    <block>.tree, <block>.flow, …    its `Routes` less the UNSAVED fields; under logit, its `Bushes`
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from traffic_ca.errors import InputError
from traffic_ca.routes.blocks import Block, ODPairs, numbered_blocks
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.trees import Routes, arc_flows
from traffic_ca.shortest_paths.graph import Graph
from traffic_ca.shortest_paths.simd import SLOTS

VERSION = 1
UNSAVED = {"key": np.empty(0, np.uint64), "is_cheapest": np.empty(0, bool)}
"""The fields of Routes that are not saved, since they depend on the problem that is being solved."""

LATER = "turn_markup", "slope", "logsum", "free_links"
"""The fields of RouteStore that older files lack. They are then empty."""


@dataclass(frozen=True, eq=False)
class RouteStore:
    """The route flows of all blocks, with the graph, the costs and the trips that they belong to."""

    graph: Graph
    links: int  # how many; they are the graph's first arcs, in the order of the run's table
    zones: np.ndarray  # ids, as text
    cost: np.ndarray  # [class, arc], by which routes were chosen; infinite where barred
    blocks: Sequence[Block]
    trips: np.ndarray  # per pair
    flows: Sequence[Routes] | Sequence[Bushes]  # per block; bushes under logit choice
    # Per turn that has a capacity, which are the arcs after the links: by how much its `cost` is above what
    # drivers pay. That is zero but at the system optimum, which goes by marginal costs.
    turn_markup: np.ndarray = field(default_factory=lambda: np.empty(0))
    slope: np.ndarray = field(default_factory=lambda: np.empty(0))  # of the time, per link and such turn
    logsum: np.ndarray = field(default_factory=lambda: np.empty(0))  # per pair, under logit choice
    # The links whose flows the split may choose: the connectors of zones that own several nodes.
    free_links: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))

    def arrays(self) -> dict[str, np.ndarray]:
        """The content of routes.npz. A block's arrays stay apart, as joining them would double the memory."""
        arrays = {name: getattr(self.graph, name) for name in ("tail", "head", "source", "sink")}
        arrays |= {"version": np.array(VERSION), "sizes": np.array([self.graph.nodes, self.links])}
        arrays |= {name: getattr(self, name) for name in ("zones", "cost", "trips", *LATER)}
        arrays["block_class"] = np.array([block.user_class for block in self.blocks], np.int64)
        for block, flows in zip(self.blocks, self.flows, strict=True):
            fields = block.pairs._asdict() | cast(Routes | Bushes, flows)._asdict()
            arrays |= {
                f"{block.number}.{name}": array for name, array in fields.items() if name not in UNSAVED
            }
        return arrays

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray], links: int) -> "RouteStore":
        """Read the content of routes.npz, for a run that has so many `links`. Damage is an InputError."""
        with _refusing_damage():
            if arrays["version"] > VERSION:
                raise InputError("The run's routes.npz comes from a later traffic-ca. Upgrade to read it.")
            nodes, stored_links = arrays["sizes"].tolist()
            _require(stored_links == links <= len(arrays["tail"]) and nodes <= 2**28)
            graph = Graph.of(
                nodes, *(_below(nodes, arrays[name]) for name in ("tail", "head", "source", "sink"))
            )
            classes = _below(len(arrays["cost"]), arrays["block_class"]).tolist()
            blocks = numbered_blocks(
                (k, _pairs_of(arrays, number, graph)) for number, k in enumerate(classes)
            )
            flows = [_flows_of(arrays, block.number, graph, block.pairs) for block in blocks]
            pairs = sum(len(block.pairs.destination) for block in blocks)
            _require(len(arrays["trips"]) == pairs and arrays["cost"].shape[1] == graph.arcs)
            _require(len(arrays["zones"]) == len(graph.source) == len(graph.sink))
            markup, slope, logsum, free = later = [arrays.get(name, np.empty(0, np.int64)) for name in LATER]
            _below(links, free)
            _require(all(each.ndim == 1 for each in later) and links + len(markup) <= graph.arcs)
            _require(len(slope) in (0, links + len(markup)) and len(logsum) in (0, pairs))
            return cls(graph, links, arrays["zones"], arrays["cost"], blocks, arrays["trips"], flows, *later)

    def arc_flows(self, block: Block) -> np.ndarray:
        """Per arc, the flow of a block's routes, in a run without logit choice."""
        return arc_flows(self.graph, block.pairs, self.routes(block))

    def routes(self, block: Block) -> Routes:
        """A block's routes, in a run without logit choice."""
        routes = self.flows[block.number]
        assert isinstance(routes, Routes)
        return routes


def _pairs_of(arrays: Mapping[str, np.ndarray], block: int, graph: Graph) -> ODPairs:
    origin, first_pair, destination = (arrays[f"{block}.{name}"] for name in ODPairs._fields)
    _require(len(origin) <= SLOTS and _divides(first_pair, len(origin), len(destination)))
    return ODPairs(_below(len(graph.source), origin), first_pair, _below(len(graph.source), destination))


def _flows_of(arrays: Mapping[str, np.ndarray], block: int, graph: Graph, pairs: ODPairs) -> Any:
    """A block's Routes or Bushes. Kernels trust their indices, so those from a file are checked here."""
    if f"{block}.tree" not in arrays:
        bushes = Bushes(*(arrays[f"{block}.{name}"] for name in Bushes._fields))
        _require({len(_below(graph.arcs, bushes.arc))} == set(map(len, bushes[1:4])))
        return bushes
    routes = Routes(
        *(UNSAVED[name] if name in UNSAVED else arrays[f"{block}.{name}"] for name in Routes._fields)
    )
    _require(_divides(routes.first_branch, len(pairs.origin), len(_below(graph.arcs, routes.tree))))
    _require(_divides(routes.first_route, len(pairs.destination), len(routes.flow)))
    _require(_divides(routes.first_sidetrack, len(routes.flow), len(_below(graph.arcs, routes.sidetrack))))
    _require(routes.flow.dtype == float and np.isfinite(routes.flow).all())
    return routes


def _divides(first: np.ndarray, parts: int, size: int) -> bool | np.bool_:
    """Whether these offsets divide `size` items into so many parts."""
    return len(first) == parts + 1 and first[0] == 0 and first[-1] == size and (first[1:] >= first[:-1]).all()


def _below(limit: int, indices: np.ndarray) -> np.ndarray:
    """The indices, once it is checked that all are from 0 to `limit` − 1."""
    _require(
        indices.dtype.kind in "iu" and indices.min(initial=0) >= 0 and indices.max(initial=0) < max(limit, 1)
    )
    return indices


def _require(holds: bool | np.bool_) -> None:
    if not holds:
        raise ValueError


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Turn a missing array or a failed check into an error for the user."""
    try:
        yield
    except InputError:
        raise
    except (KeyError, IndexError, ValueError) as error:
        raise InputError(
            "The run's routes.npz is damaged, or belongs to another run. Run it again."
        ) from error
