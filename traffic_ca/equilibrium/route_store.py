"""Route flows as a run keeps them: plain arrays, complete in themselves."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.bushes import Bushes
from traffic_ca.equilibrium.problem import Block
from traffic_ca.equilibrium.routes import Pairs, Routes
from traffic_ca.errors import InputError
from traffic_ca.routing.graph import Graph

VERSION = 1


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
            arrays |= {f"{block.number}.{name}": array for name, array in fields.items() if name != "key"}
        return arrays

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray], links: int) -> "RouteStore":
        """From a run that has so many links."""
        with refusing_damage():
            if arrays["version"] > VERSION:
                raise InputError("The run's routes.npz comes from a later traffic-ca. Upgrade to read it.")
            nodes, stored_links = arrays["sizes"].tolist()
            ends = [arrays[name] for name in ("tail", "head", "source", "sink")]
            if stored_links != links or nodes > 2**28 or any(end.max(initial=0) >= nodes for end in ends):
                raise ValueError
            blocks, flows, start = [], [], 0
            for number, user_class in enumerate(arrays["block_class"].tolist()):
                pairs = Pairs(*(arrays[f"{number}.{name}"] for name in Pairs._fields))
                blocks.append(
                    Block(number, user_class, pairs, slice(start, start := start + len(pairs.destination)))
                )
                if f"{number}.tree" in arrays:
                    flows.append(
                        Routes(
                            *(
                                arrays.get(f"{number}.{name}", np.empty(0, np.uint64))
                                for name in Routes._fields
                            )
                        )
                    )
                else:
                    flows.append(Bushes(*(arrays[f"{number}.{name}"] for name in Bushes._fields)))  # type: ignore[arg-type]
            return cls(
                Graph.of(nodes, *ends), links, arrays["zones"], arrays["cost"], blocks, arrays["trips"], flows
            )

    def spelled(self, block: Block, lane: int) -> Spelled:
        """One origin's routes that have flow."""
        routes, pairs = self.flows[block.number], block.pairs
        assert isinstance(routes, Routes)
        first, last = routes.first_route[pairs.first_pair[lane : lane + 2]].tolist()
        pair, flow, first_arc = (
            np.empty(last - first, np.int64),
            np.empty(last - first),
            np.zeros(last - first + 1, np.int64),
        )
        room = 128 * (last - first) + self.graph.nodes
        while (
            count := _spell(
                self.graph,
                pairs,
                routes,
                lane,
                Spelled(pair, flow, first_arc, arcs := np.empty(room, np.uint32)),
            )
        ) < 0:
            room *= 4
        return Spelled(pair[:count], flow[:count], first_arc[: count + 1], arcs[: first_arc[count]])


@contextmanager
def refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (KeyError, IndexError, ValueError) as error:
        raise InputError(
            "The run's routes.npz is damaged, or belongs to another run. Run it again."
        ) from error


def _spell_routes(graph: Graph, pairs: Pairs, routes: Routes, lane: int, spelled: Spelled) -> int:
    """Returns how many routes, or -1 if out of room.

    Every index is checked, since it may come from a file.
    """
    tail, head, nodes = graph.tail, graph.head, len(graph.first_in) - 1
    first_branch, tree, first_route, first_sidetrack, sidetrack, flow, _ = routes
    pair_of, flow_of, first_arc, arcs = spelled
    parent, start, count, used = np.zeros(nodes, np.uint32), graph.source[pairs.origin[lane]], 0, 0
    for k in range(first_branch[lane], first_branch[lane + 1]):
        parent[head[tree[k]]] = tree[k]
    for pair in range(pairs.first_pair[lane], pairs.first_pair[lane + 1]):
        for route in range(first_route[pair], first_route[pair + 1]):
            if flow[route] > 0:
                if used + nodes > len(arcs):
                    return -1
                node, taken = graph.sink[pairs.destination[pair]], np.int64(first_sidetrack[route])
                while node != start:
                    turns_off = taken < first_sidetrack[route + 1] and head[sidetrack[taken]] == node
                    arcs[used] = sidetrack[taken] if turns_off else parent[node]
                    node, used, taken = tail[arcs[used]], used + 1, taken + turns_off
                pair_of[count], flow_of[count], first_arc[count + 1] = pair, flow[route], used
                count += 1
    return count


_spell = kernel(_spell_routes, boundscheck=True)
