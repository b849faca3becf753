"""Route flows as a run keeps them: plain arrays, complete in themselves."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.problem import Block
from traffic_ca.errors import InputError
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.trees import Pairs, Routes, note_parents, spell_out
from traffic_ca.shortest_paths.graph import Graph
from traffic_ca.shortest_paths.simd import LANES

VERSION = 1
UNSAVED = {"key": np.empty(0, np.uint64), "is_cheapest": np.empty(0, bool)}
"""The fields of Routes that depend on the problem in hand."""


class Spelled(NamedTuple):
    """Routes written out in full."""

    pair: np.ndarray  # per route, within its block
    flow: np.ndarray
    first_arc: np.ndarray
    arcs: np.ndarray  # from the destination backwards


@dataclass(frozen=True, eq=False)
class RouteStore:
    graph: Graph
    links: int  # the graph's first arcs, in the order of the run's table
    zones: np.ndarray  # ids, as text
    cost: np.ndarray  # [class, arc], by which routes were chosen; infinite where barred
    blocks: Sequence[Block]
    trips: np.ndarray  # per pair
    flows: Sequence[Routes] | Sequence[Bushes]  # per block; bushes under logit choice

    def arrays(self) -> dict[str, np.ndarray]:
        """The content of routes.npz. A block's arrays stay apart, as joining them would double the memory."""
        arrays = {name: getattr(self.graph, name) for name in ("tail", "head", "source", "sink")}
        arrays |= {"version": np.array(VERSION), "sizes": np.array([self.graph.nodes, self.links])}
        arrays |= {"zones": self.zones, "cost": self.cost, "trips": self.trips}
        arrays["block_class"] = np.array([block.user_class for block in self.blocks], np.int64)
        for block, flows in zip(self.blocks, self.flows, strict=True):
            fields = block.pairs._asdict() | cast(Routes | Bushes, flows)._asdict()
            arrays |= {
                f"{block.number}.{name}": array for name, array in fields.items() if name not in UNSAVED
            }
        return arrays

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray], links: int) -> "RouteStore":
        """From a run that has so many links."""
        with _refusing_damage():
            if arrays["version"] > VERSION:
                raise InputError("The run's routes.npz comes from a later traffic-ca. Upgrade to read it.")
            nodes, stored_links = arrays["sizes"].tolist()
            _require(stored_links == links <= len(arrays["tail"]) and nodes <= 2**28)
            graph = Graph.of(
                nodes, *(_below(nodes, arrays[name]) for name in ("tail", "head", "source", "sink"))
            )
            blocks, flows, start = [], [], 0
            for number, user_class in enumerate(_below(len(arrays["cost"]), arrays["block_class"]).tolist()):
                pairs = _pairs_of(arrays, number, graph)
                blocks.append(Block(number, user_class, pairs, slice(start, start + len(pairs.destination))))
                flows.append(_flows_of(arrays, number, graph, pairs))
                start += len(pairs.destination)
            _require(len(arrays["trips"]) == start and arrays["cost"].shape[1] == graph.arcs)
            _require(len(arrays["zones"]) == len(graph.source) == len(graph.sink))
            return cls(graph, links, arrays["zones"], arrays["cost"], blocks, arrays["trips"], flows)

    def routes(self, block: Block) -> Routes:
        routes = self.flows[block.number]
        assert isinstance(routes, Routes)
        return routes

    def spelled(self, block: Block, lane: int) -> Spelled:
        """One origin's routes that have flow."""
        routes, pairs = self.routes(block), block.pairs
        first, last = routes.first_route[pairs.first_pair[lane : lane + 2]].tolist()
        most, room = last - first, 128 * (last - first)
        while True:
            pair, first_arc = np.zeros((2, most + 1), np.int64)
            spelled = Spelled(pair, np.empty(most), first_arc, np.empty(room + self.graph.nodes, np.uint32))
            if (count := _spell(self.graph, pairs, routes, lane, spelled)) >= 0:
                return Spelled(
                    pair[:count],
                    spelled.flow[:count],
                    first_arc[: count + 1],
                    spelled.arcs[: first_arc[count]],
                )
            room *= 4


def _pairs_of(arrays: Mapping[str, np.ndarray], block: int, graph: Graph) -> Pairs:
    origin, first_pair, destination = (arrays[f"{block}.{name}"] for name in Pairs._fields)
    _require(len(origin) <= LANES and _divides(first_pair, len(origin), len(destination)))
    return Pairs(_below(len(graph.source), origin), first_pair, _below(len(graph.source), destination))


def _flows_of(arrays: Mapping[str, np.ndarray], block: int, graph: Graph, pairs: Pairs) -> Any:
    """Kernels trust their indices, so those from a file are checked here."""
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
    _require(
        indices.dtype.kind in "iu" and indices.min(initial=0) >= 0 and indices.max(initial=0) < max(limit, 1)
    )
    return indices


def _require(holds: bool | np.bool_) -> None:
    if not holds:
        raise ValueError


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (KeyError, IndexError, ValueError) as error:
        raise InputError(
            "The run's routes.npz is damaged, or belongs to another run. Run it again."
        ) from error


@kernel
def _spell(graph: Graph, pairs: Pairs, routes: Routes, lane: int, spelled: Spelled) -> int:
    """Returns how many routes, or -1 if out of room."""
    pair_of, flow_of, first_arc, arcs = spelled
    parent, start, count = np.zeros(len(graph.first_in), np.uint32), graph.source[pairs.origin[lane]], 0
    note_parents(graph, routes, lane, parent)
    for pair in range(pairs.first_pair[lane], pairs.first_pair[lane + 1]):
        for route in range(routes.first_route[pair], routes.first_route[pair + 1]):
            if routes.flow[route] > 0:
                used, end = first_arc[count], graph.sink[pairs.destination[pair]]
                if used + len(parent) - 1 > len(arcs):
                    return -1
                first_arc[count + 1] = used + spell_out(graph, routes, parent, route, start, end, arcs[used:])
                pair_of[count], flow_of[count], count = pair, routes.flow[route], count + 1
    return count
