"""How exactly the master problem is solved (section 4.2). That follows the progress of the gap."""

from dataclasses import dataclass, field

from traffic_ca.equilibrium.problem import GapAndBounds
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.route_based.master import Limits

TOLERANCE, LOOSE_TOLERANCE = 0.01, 0.05
"""The master stops when the excess cost among the known routes is this share of the iterate's, ..."""

FLOOR = 0.1
"""... or this share of the excess cost that the target gap allows."""

FAR = 1e-2
"""The loose tolerance holds above this gap, ..."""

SLOW_ITERATIONS, SLOW_FALL = 6, 15
"""... and while progress is slow: so many iterations have not divided the gap by so much."""

ELASTIC_TOLERANCE = 0.1
"""Elastic demand makes sweeps dear, with a shift for every OD pair. This holds unless progress is slow."""

ROUNDING_GAP = 1e-14
"""Below this gap, slow progress means that only rounding is left."""


@dataclass
class Truncation:
    """Notes the gaps of one run, and sets the master's limits by them."""

    sweeps: float
    recent_gaps: list[float] = field(default_factory=list)  # the last ten

    def limits(self, x: RouteFlows, measured: GapAndBounds) -> Limits:
        """Note an iterate's gap, and return where the master may stop.

        Where new routes keep turning up, as on a grid, it is no use to be exact among the known ones.
        """
        gap = measured.gap
        self.recent_gaps = [*self.recent_gaps[-9:], gap]
        share = LOOSE_TOLERANCE if self._is_slow or gap > FAR else TOLERANCE
        if x.problem.elastic is not None:
            share = TOLERANCE if self._is_slow else ELASTIC_TOLERANCE
        if gap > x.goal:
            share = max(share, FLOOR * x.goal / gap)
        return Limits(share * measured.excess_cost, int(self.sweeps), x.problem.threads)

    @property
    def is_rounding(self) -> bool:
        """Whether the gap only wanders in its last digits."""
        return self._is_slow and max(self.recent_gaps[-SLOW_ITERATIONS:]) < ROUNDING_GAP

    @property
    def is_hard(self) -> bool:
        """Whether progress is slow, or over half of all cost is still in excess."""
        return self._is_slow or self.recent_gaps[-1] > 0.5

    @property
    def _is_slow(self) -> bool:
        gaps = self.recent_gaps
        return len(gaps) > SLOW_ITERATIONS and gaps[-1 - SLOW_ITERATIONS] < SLOW_FALL * gaps[-1]
