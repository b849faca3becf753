"""The register of merged shifts, in which they are found by their hash keys."""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel, prefetch


class FlowShifts(NamedTuple):
    """The flow shifts of one block. Each array has an entry per shift."""

    source: np.ndarray  # a route; the two are ordered so that opposite shifts get the same key
    target: np.ndarray  # a route
    key: np.ndarray  # the difference of their hash keys
    back: np.ndarray  # the most that may move from the target to the source
    forth: np.ndarray  # the most that may move from the source to the target


class Register(NamedTuple):
    """A hash table of merged shifts."""

    table: np.ndarray  # per bucket, a merged shift, counted from 1; 0 if it is empty
    key: np.ndarray  # per merged shift
    size: np.ndarray  # how many there are, as its one item

    @classmethod
    def with_room(cls, most: int) -> "Register":
        buckets = 1 << (most + most // 2 + 1).bit_length()
        return cls(np.zeros(buckets, np.uint32), np.empty(most, np.uint64), np.zeros(1, int))


@inlined
def bucket_of(register: Register, keys: np.ndarray, k: int) -> np.uint64:
    """The bucket that has keys[k], or else the empty one where it belongs."""
    table, mask = register.table, np.uint64(len(register.table) - 1)
    prefetch(table, (keys[min(k + 8, len(keys) - 1)] >> np.uint64(24)) & mask)
    bucket = (keys[k] >> np.uint64(24)) & mask
    while table[bucket] and register.key[table[bucket] - 1] != keys[k]:
        bucket = (bucket + np.uint64(1)) & mask
    return bucket


@kernel
def merge(
    shifts: FlowShifts, register: Register, back: np.ndarray, forth: np.ndarray, membership: np.ndarray
) -> int:
    """Add a block's shifts to the merged shifts so far and to their bounds, and note each one's `membership`.

    Returns how many start a new merged shift. Their routes and keys are moved to the front of `shifts`.
    """
    (source, target, key, _, _), count, new = shifts, register.size[0], 0
    for shift in range(len(key)):
        bucket = bucket_of(register, key, shift)
        if not register.table[bucket]:
            register.key[count + new] = key[new] = key[shift]
            source[new], target[new], new = source[shift], target[shift], new + 1
            register.table[bucket] = count + new
        merged = membership[shift] = register.table[bucket] - 1
        back[merged] += shifts.back[shift]
        forth[merged] += shifts.forth[shift]
    register.size[0] += new
    return new
