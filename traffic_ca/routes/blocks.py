"""OD pairs, in blocks: one class's trips from as many origins as one shortest-path search serves."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from traffic_ca.shortest_paths.graph import offsets


class ODPairs(NamedTuple):
    """The OD pairs of one block, grouped by origin. The field names are keys of routes.npz.

    The origin in slot s has the pairs first_pair[s] … first_pair[s + 1] − 1.
    """

    origin: np.ndarray  # per slot, a zone
    first_pair: np.ndarray  # per slot, and one more
    destination: np.ndarray  # per pair, a zone

    @classmethod
    def of(cls, origin: np.ndarray, count: np.ndarray, destination: np.ndarray) -> "ODPairs":
        """From each origin's `count` of destinations."""
        return cls(origin, offsets(count).astype(np.uint32), destination)


class Block(NamedTuple):
    """The unit of work for a thread: the OD pairs of at most SLOTS origins of one class."""

    number: int
    user_class: int
    pairs: ODPairs
    span: slice  # where its pairs stand in the arrays that have an entry for each pair of all blocks


def numbered_blocks(groups: Iterable[tuple[int, ODPairs]]) -> list[Block]:
    """Make a block of each (class, OD pairs), with their spans laid end to end."""
    blocks, start = list[Block](), 0
    for number, (user_class, pairs) in enumerate(groups):
        blocks.append(Block(number, user_class, pairs, slice(start, start + len(pairs.destination))))
        start += len(pairs.destination)
    return blocks


OriginSlots = dict[tuple[int, int], tuple[int, int]]
"""Where each origin's routes are: (class, origin zone) ↦ (block, slot)."""


def origin_slots(blocks: Iterable[Block]) -> OriginSlots:
    """Find every origin. Blocks are counted in the order given, and a later one overrides an earlier."""
    return {
        (block.user_class, origin): (number, slot)
        for number, block in enumerate(blocks)
        for slot, origin in enumerate(block.pairs.origin.tolist())
    }
