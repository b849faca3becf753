"""How much the link flows still move as the gap falls. That tells how exact they are, where the gap cannot.

The gap weighs an error in flow by the time that it loses. So it hides errors on roads far below capacity.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

FALL = 10
"""The flows are compared with those at a gap at least so many times as large."""

TIGHT_GAP = 1e-10
"""A run that asks for this gap or less also waits for its flows to settle."""

EXACT_GAP = 1e-12
"""A run with this gap counts as exact."""

SETTLED = 0.1
"""Flows have settled if their error is put at no more cars than this. The true error can be thrice that."""


class _Mark(NamedTuple):
    gap: float
    flow: np.ndarray


@dataclass
class Drift:
    """Follows the link flows of one run."""

    largest: float | None = None  # the most that a link has changed since the gap was FALL times as large
    error: float = np.inf  # that change, shrunk as the root of the gap has
    _marks: list[_Mark] = field(default_factory=list)

    def note(self, gap: float, flow: np.ndarray) -> None:
        """Measure the next iterate, and keep its flows if the gap has halved."""
        gap, marks = max(gap, 0.0), self._marks
        while len(marks) > 1 and marks[1].gap >= FALL * gap:
            del marks[0]
        self.largest, self.error = None, np.inf
        if marks and marks[0].gap > FALL * gap:
            self.largest = float(np.abs(flow - marks[0].flow).max(initial=0.0))
            self.error = self.largest * (gap / marks[0].gap) ** 0.5
        if not marks or gap < marks[-1].gap / 2:
            marks.append(_Mark(gap, flow.copy()))

    def is_unsettled(self, gap: float, goal: float) -> bool:
        """Whether a run that has reached its `goal` should go on."""
        return goal <= TIGHT_GAP and gap > EXACT_GAP and SETTLED < self.error < np.inf
