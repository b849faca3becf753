"""Choosing linearly independent rows of a sparse matrix, by Gaussian elimination.

Most flow shifts are sums of shorter ones. The short ones alone give a system that is small and sparse
enough to factorise.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from traffic_ca.compiled import inlined, kernel

ZERO = 1e-9
"""The entries are small whole numbers, or their ratios, so anything less is rounding."""


class _Echelon(NamedTuple):
    """The rows so far. Each is scaled to 1 in its pivot, which is not listed, and has no earlier pivot."""

    first: np.ndarray  # per row
    column: np.ndarray
    value: np.ndarray
    pivot: np.ndarray  # per row, a column
    row_of: np.ndarray  # per column, the row whose pivot it is, or −1


class _Row(NamedTuple):
    """The row that is being reduced."""

    value: np.ndarray  # per column; only those in `columns` count
    columns: np.ndarray
    stamp: np.ndarray  # per column, the last row that had it


def independent_rows(matrix: csr_array, order: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Those rows in `order` that are no combination of earlier ones, in the columns that are `counted`."""
    columns, room = matrix.shape[1], 16 * matrix.shape[1]
    while True:
        first, pivot, row_of = (
            np.zeros(columns + 1, np.int64),
            np.empty(columns, np.int64),
            np.full(columns, -1),
        )
        echelon = _Echelon(first, np.empty(room, np.int32), np.empty(room), pivot, row_of)
        probe, kept = np.random.default_rng(0).uniform(-1, 1, columns) * counted, np.zeros(len(order), bool)
        rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data
        if _eliminate(rows, order, counted, probe, echelon, kept):
            return order[kept]
        room *= 4


@kernel
def _eliminate(
    rows: tuple[np.ndarray, np.ndarray, np.ndarray],
    order: np.ndarray,
    counted: np.ndarray,
    probe: np.ndarray,
    echelon: _Echelon,
    kept: np.ndarray,
) -> bool:
    """Mark the rows that are `kept`. Returns False if the `echelon` has too little room.

    `probe` is a random vector at right angles to the rows kept up to some time ago. A row at right angles to
    it is a combination of those, and need not be reduced. It is renewed when that would have saved work.
    """
    (start, indices, data), size = rows, len(probe)
    work = _Row(np.zeros(size), np.empty(size, np.int64), np.full(size, -1))
    uses, rank, wasted = np.zeros(size, np.int64), np.int64(0), 0
    for place, row in enumerate(order):
        product = 0.0
        for k in range(start[row], start[row + 1]):
            product += data[k] * probe[indices[k]]
        if abs(product) < ZERO:
            continue
        count = np.int64(0)
        for k in range(start[row], start[row + 1]):
            if counted[indices[k]]:
                work.value[indices[k]], work.columns[count], count = data[k], indices[k], count + 1
        count, steps = _reduce(echelon, rank, work, count, place)
        if echelon.first[rank] + count > len(echelon.column):
            return False
        if _append(echelon, rank, work.value, work.columns[:count], uses):
            kept[place], rank = True, rank + 1
        elif wasted + steps > echelon.first[rank]:
            _renew(echelon, rank, probe)
            wasted = 0
        else:
            wasted += steps
    return True


@kernel
def _reduce(echelon: _Echelon, rank: Any, row: _Row, count: Any, stamp: int) -> tuple[Any, int]:
    """Clear the pivots' columns in a row that has `count` columns. Returns the new count, and the work."""
    waiting, steps = [rank], 0  # a heap of the rows to subtract; `rank` ends it
    for at in row.columns[:count]:
        row.stamp[at] = stamp
        if echelon.row_of[at] >= 0:
            heapq.heappush(waiting, echelon.row_of[at])
    while waiting[0] < rank:
        earlier = heapq.heappop(waiting)
        factor = row.value[echelon.pivot[earlier]]
        row.value[echelon.pivot[earlier]] = 0.0
        if abs(factor) > ZERO:
            for k in range(echelon.first[earlier], echelon.first[earlier + 1]):
                at, steps = np.int64(echelon.column[k]), steps + 1
                if row.stamp[at] != stamp:
                    row.stamp[at], row.value[at], row.columns[count], count = stamp, 0.0, at, count + 1
                    if echelon.row_of[at] >= 0:
                        heapq.heappush(waiting, echelon.row_of[at])
                row.value[at] -= factor * echelon.value[k]
    return count, steps


@inlined
def _append(echelon: _Echelon, rank: Any, dense: np.ndarray, touched: np.ndarray, uses: np.ndarray) -> bool:
    """Add a reduced row, unless it is zero. Its pivot is the column in fewest rows, which limits fill-in."""
    pivot = -1
    for at in touched:
        if abs(dense[at]) > ZERO and (pivot < 0 or uses[at] < uses[pivot]):
            pivot = at
    if pivot < 0:
        return False
    used = echelon.first[rank]
    for at in touched:
        if abs(dense[at]) > ZERO and at != pivot:
            echelon.column[used], echelon.value[used], used = at, dense[at] / dense[pivot], used + 1
            uses[at] += 1
    echelon.first[rank + 1], echelon.pivot[rank], echelon.row_of[pivot] = used, pivot, rank
    return True


@inlined
def _renew(echelon: _Echelon, rank: Any, probe: np.ndarray) -> None:
    """Set the probe in the pivots' columns, so that it is at right angles to every row."""
    for row in range(rank - 1, -1, -1):
        total = 0.0
        for k in range(echelon.first[row], echelon.first[row + 1]):
            total += echelon.value[k] * probe[echelon.column[k]]
        probe[echelon.pivot[row]] = -total
