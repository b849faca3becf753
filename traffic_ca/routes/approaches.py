"""Evening out who takes which segment of each choice, on the few entries where that shows.

A *gate* is an entry into a merge. The flow along a segment is its last gate's, times the share that each
earlier gate has of its merge. So the gates alone say who goes where, and the other entries can wait.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routes.alternatives import Alternatives, Merges
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.trees import after
from traffic_ca.shortest_paths.graph import NONE, offsets, star

MOST_SWEEPS = 200


class Gates(NamedTuple):
    entry: np.ndarray
    merge: np.ndarray  # the number of its merge's first gate
    flow: np.ndarray


class Members(NamedTuple):
    """Member m is an origin that faces a choice, by gates[first[2m] : first[2m + 1]] or those that follow."""

    choice: np.ndarray
    first: np.ndarray
    gates: np.ndarray  # of each segment, from its end back


class Catalogue(NamedTuple):
    """The choices that one class faces, by the last arc of their first segment."""

    choices: Alternatives
    first_choice: np.ndarray  # per arc
    choice: np.ndarray

    @classmethod
    def of(cls, choices: Alternatives, faced: np.ndarray, arcs: int) -> "Catalogue":
        chosen = np.flatnonzero(faced)
        first_choice, order = star(choices.arcs[choices.first[2 * chosen]], arcs)
        return cls(choices, first_choice, chosen[order])


def members_of(bushes: Bushes, merges: Merges, catalogue: Catalogue) -> tuple[Gates, Members]:
    """A block's gates, and each choice whose two segments both lie in one of its bushes."""
    gate_of, entry, merge = np.empty((3, len(bushes.arc)), np.uint32)
    count, most = _number_gates(bushes, merges, catalogue, gate_of, entry, merge)
    entry = entry[:count].copy()
    gates = Gates(entry, merge[:count].copy(), bushes.flow[entry])
    choice, first, room = np.empty(most, np.uint32), np.zeros(2 * most + 1, np.int64), 16 * most
    while True:
        members = Members(choice, first, np.empty(room, np.uint32))
        count = _enrol(bushes, merges.first_entry, entry, gate_of, catalogue, members)
        if count >= 0:
            used = members.gates[: first[2 * count]]
            return gates, Members(choice[:count].copy(), first[: 2 * count + 1].copy(), used.copy())
        room *= 4


def even_out(
    blocks: Sequence[tuple[Gates, Members]], choices: int, tolerance: float
) -> tuple[list[np.ndarray], float]:
    """Sweep until the disproportion is within the tolerance. Returns each block's gates' shares, and that."""
    first_gate = offsets(np.array([len(gates.entry) for gates, _ in blocks]))
    shifted = list(zip(blocks, first_gate[:-1].astype(np.uint32), strict=True))
    merge = np.concatenate([gates.merge + shift for (gates, _), shift in shifted])
    flow = np.concatenate([gates.flow for gates, _ in blocks])
    first_member, members = _by_choice([(members, shift) for (_, members), shift in shifted], choices)

    through, moved, faced = np.bincount(merge, flow, len(flow)), np.full(choices, np.inf), np.zeros(choices)
    room = np.empty((np.diff(first_member).max(), 2))
    for _ in range(MOST_SWEEPS):
        _sweep(first_member, members, (merge, flow, through), room, moved, faced)
        if moved.sum() <= tolerance * faced.sum():
            break
    flow = np.maximum(flow, 0.0)
    shares = flow / np.maximum(np.bincount(merge, flow)[merge], 1e-300)
    return np.split(shares, first_gate[1:-1]), float(moved.sum() / faced.sum()) if faced.any() else 0.0


def _by_choice(blocks: Sequence[tuple[Members, np.uint32]], choices: int) -> tuple[np.ndarray, Members]:
    """All blocks' members as one list in the order of their choices, and where each choice's start."""
    count = np.zeros((choices + 1, 2), np.int64)
    for members, _ in blocks:
        _count(members, count[1:])
    free = count.cumsum(axis=0)
    first_member, (size, gates) = free[:, 0].copy(), free[-1]
    joined = Members(np.empty(0, np.uint32), np.full(2 * size + 1, gates), np.empty(gates, np.uint32))
    for members, shift in blocks:
        _place(members, shift, free, joined)
    return first_member, joined


@kernel
def _count(members: Members, count: np.ndarray) -> None:
    """Add to each choice's count of members, and of gates."""
    for m in range(len(members.choice)):
        count[members.choice[m], 0] += 1
        count[members.choice[m], 1] += members.first[2 * m + 2] - members.first[2 * m]


@kernel
def _place(members: Members, shift: np.uint32, free: np.ndarray, joined: Members) -> None:
    """Copy each member to the next `free` places of its choice."""
    for m in range(len(members.choice)):
        c, start, end = members.choice[m], members.first[2 * m], members.first[2 * m + 2]
        place, by = free[c, 0], free[c, 1] - start
        joined.first[2 * place], joined.first[2 * place + 1] = start + by, members.first[2 * m + 1] + by
        for k in range(start, end):
            joined.gates[k + by] = members.gates[k] + shift
        free[c, 0], free[c, 1] = place + 1, end + by


@kernel
def _number_gates(
    bushes: Bushes,
    merges: Merges,
    catalogue: Catalogue,
    gate_of: np.ndarray,
    entries: np.ndarray,
    merge: np.ndarray,
) -> tuple[int, int]:
    """Returns how many gates there are, and how many choices end in their arcs."""
    count = choices = 0
    for entry in range(len(gate_of)):
        gate_of[entry] = NONE
    for vertex in merges.vertex:
        first = count
        for entry in range(merges.first_entry[vertex], merges.first_entry[vertex + 1]):
            gate_of[entry], entries[count], merge[count], count = count, entry, first, count + 1
            choices += (
                catalogue.first_choice[bushes.arc[entry] + 1] - catalogue.first_choice[bushes.arc[entry]]
            )
    return count, choices


@kernel
def _enrol(
    bushes: Bushes,
    first_entry: np.ndarray,
    entries: np.ndarray,
    gate_of: np.ndarray,
    catalogue: Catalogue,
    members: Members,
) -> int:
    """Try each choice that ends in one of these entries. Returns how many members, or -1 if out of room."""
    (first, arcs, _, _), count = catalogue.choices, 0
    for last in entries:
        for j in range(
            catalogue.first_choice[bushes.arc[last]], catalogue.first_choice[bushes.arc[last] + 1]
        ):
            c, used, entry = catalogue.choice[j], members.first[2 * count], np.uint32(last)
            if used + first[2 * c + 2] - first[2 * c] > len(members.gates):
                return -1
            for side in (1, 0):  # the other segment is the likelier to be missing
                vertex = bushes.head[last]
                for k in range(np.uint64(first[2 * c + side]), np.uint64(first[2 * c + side + 1])):
                    entry = _entry(bushes, first_entry, vertex, arcs[k])
                    if entry == NONE:
                        break
                    members.gates[np.uint64(used)], vertex = gate_of[entry], bushes.tail[entry]
                    used += gate_of[entry] != NONE
                if entry == NONE:
                    break
                members.first[2 * count + 2 - side] = used
            members.choice[count] = c
            count += entry != NONE
    return count


@inlined
def _entry(bushes: Bushes, first_entry: np.ndarray, vertex: np.uint32, arc: np.uint32) -> np.uint32:
    """The entry by which an arc leads into a vertex, or NONE."""
    for entry in range(first_entry[vertex], first_entry[after(vertex)]):
        if bushes.arc[entry] == arc:
            return np.uint32(entry)
    return NONE


@kernel
def _sweep(
    first_member: np.ndarray,
    members: Members,
    state: tuple[np.ndarray, np.ndarray, np.ndarray],
    along: np.ndarray,
    moved: np.ndarray,
    faced: np.ndarray,
) -> None:
    """At each choice, give every member the ratio of the totals. Notes the flow `moved` and `faced`."""
    (_, first, gates), (merge, flow, through) = members, state
    for c in range(len(moved)):
        start, on_first, on_both = first_member[c], 0.0, 0.0
        for m in range(first_member[c + 1] - start):
            for side in range(2):
                begin, end = first[2 * (start + m) + side], first[2 * (start + m) + side + 1]
                amount = flow[gates[begin]]
                for k in range(np.uint64(begin + 1), np.uint64(end)):
                    amount *= min(max(flow[gates[k]], 0.0) / max(through[merge[gates[k]]], 1e-300), 1.0)
                along[m, side] = max(amount, 0.0)
            on_first, on_both = on_first + along[m, 0], on_both + along[m, 0] + along[m, 1]
        moved[c], faced[c] = 0.0, on_both
        for m in range((first_member[c + 1] - start) * (0 < on_first < on_both)):
            amount = (along[m, 0] + along[m, 1]) * (on_first / on_both) - along[m, 0]
            moved[c] += abs(amount) / 2
            middle = np.uint64(first[2 * (start + m) + 1])
            for k in range(np.uint64(first[2 * (start + m)]), np.uint64(first[2 * (start + m) + 2])):
                flow[gates[k]] += amount if k < middle else -amount
                through[merge[gates[k]]] += amount if k < middle else -amount
