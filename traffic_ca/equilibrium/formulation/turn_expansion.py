"""Turn expansion: which nodes are blocked, which get an arc for each turn, and the graph that follows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from traffic_ca.network.network import Network
from traffic_ca.network.owned_nodes import blocked_nodes
from traffic_ca.shortest_paths.graph import Graph, Turns, expand, turns_at


class TurnExpansion(NamedTuple):
    """The graph that routes are searched on, and how it relates to the network's nodes and turns."""

    graph: Graph
    blocked: np.ndarray  # per node of the network: routes may not pass through it
    ruled: np.ndarray  # per node: some turn there has a rule, so the node is expanded
    turns: Turns  # those that are allowed, at the expanded nodes; the `congestible` ones come first
    penalty: np.ndarray  # per arc after the network's links, its time at free flow
    congestible: pd.DataFrame  # the rules of the turns whose time rises with their flow, in the arcs' order


def expand_turns(network: Network, zone_node: np.ndarray) -> TurnExpansion:
    """The graph to search, in which each allowed turn at a node with turn rules is an arc."""
    tail, head, nodes = network.tail.astype(np.int64), network.head.astype(np.int64), len(network.nodes)
    blocked = blocked_nodes(network, network.block_zones, zone_node)

    ruled, rules = np.zeros(nodes, bool), network.turns
    if rules is not None:
        has_modes = rules["modes"].notna() if "modes" in rules else False
        ruled[head[rules["from_row"][rules["banned"] | (rules["penalty"] > 0) | has_modes]]] = True
    ruled &= ~blocked
    if ruled.any() and network.u_turns not in ("allow", 0):  # a U-turn only ever serves to get round a rule
        ruled[head[np.isin(head * nodes + tail, tail * nodes + head)]] = True
        ruled &= ~blocked

    turns = turns_at(tail, head, ruled)
    penalty = u_turn_penalties(network, turns)
    congestible, first = pd.DataFrame(), np.empty(0, np.int64)
    if rules is not None:
        rules = rules[ruled[head[rules["from_row"]]]]
        listed = rules["from_row"].to_numpy(np.int64) * len(tail) + rules["to_row"].to_numpy(np.int64)
        at = np.searchsorted(turns.from_link * len(tail) + turns.to_link, listed)
        penalty[at] = np.where(rules["banned"], np.inf, rules["penalty"])
        if "capacity" in rules:
            congests = ((rules["capacity"] < np.inf) & (rules["penalty"] > 0) & ~rules["banned"]).to_numpy()
            congestible, first = rules[congests], at[congests]
    allowed = np.append(first, np.setdiff1d(np.flatnonzero(np.isfinite(penalty)), first, assume_unique=True))
    turns = Turns(turns.from_link[allowed], turns.to_link[allowed])
    graph = expand(tail, head, zone_node, blocked, ruled, turns)
    ties = np.zeros(graph.arcs - len(tail) - len(turns.from_link))
    return TurnExpansion(graph, blocked, ruled, turns, np.concatenate([penalty[allowed], ties]), congestible)


def u_turn_penalties(network: Network, turns: Turns) -> np.ndarray:
    """Per turn, its penalty by the network's `u_turns`: 0 unless it is a U-turn, and infinite if banned."""
    u_turn = {"allow": 0.0, "ban": np.inf}.get(str(network.u_turns), network.u_turns)
    return np.where(network.tail[turns.from_link] == network.head[turns.to_link], u_turn, 0.0)
