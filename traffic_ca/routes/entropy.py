"""The shares of most entropy, found through the dual problem.

At the maximum, a route's share of its trips goes with exp(the sum of one weight per link). The weights
minimise a convex function, whose gradient is the flows of that logit loading less the flows that are wanted.

One more weight, on a route's excess cost, holds the total cost at the solver's. Otherwise classes could
swap routes that only one of them finds tied, or drivers take dearer turns, and the gap would grow.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.routes.bushes import share_by_logit
from traffic_ca.routes.choices import Choices, distinct
from traffic_ca.routes.quasi_newton import iterates

CLOSED = -1000.0
"""The weight of a link that has no room for anyone who has a choice."""

LONGEST_STEP = 10.0
"""The most that a link's weight moves at once. Many changes of weight change no flow, and could run away."""

MOST_LOADINGS = 3000
"""The fit ends sooner if its later half has found nothing better, as when only rounding is left."""

SPARE_WORK = 3e6
"""Until so many ways and arcs have been loaded, which takes no time, the fit aims at the last digit."""


class Totals(NamedTuple):
    """What the solver's route flows add up to, and the split must keep."""

    flow: np.ndarray  # per link, the part of its flow that depends on the choices; NaN if any will do
    cost: float  # of all trips
    excess: float  # the part of that cost which is beyond the shortest routes
    trips: float


class Weights(NamedTuple):
    """The solution of the dual, and how nearly its loading gives the link flows."""

    of_arc: np.ndarray
    of_excess: float = 0.0
    disproportion: float = 0.0  # the sum of the links' errors, as a share of the flow that has a choice
    largest_error: float = 0.0  # of any link's flow


@dataclass(frozen=True)
class _Dual:
    """The dual problem. Its variables are the weights of some `links`, and then that of the excess cost."""

    choices: Choices
    links: np.ndarray
    first_link: np.ndarray  # per segment, and one more
    link: np.ndarray  # the segments' links, as positions in `links`
    base: np.ndarray  # per segment, the weight of its closed links
    wanted: np.ndarray  # per variable, the total that it governs
    stiffness: float  # a spring on the last weight, which keeps it from chasing the rounding of the costs

    def load(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient at these weights, and each way's flow."""
        choices, gradient = self.choices, -self.wanted
        of_segment, of_way = self.base.copy(), np.empty(len(choices.tail))
        _weigh_ways(choices, self.first_link, self.link, weights, of_segment, of_way)
        share_by_logit(choices.first_way, choices.tail, of_way, np.zeros(len(choices.trips)))
        _load_ways(
            choices, self.first_link, self.link, choices.trips.copy(), of_way, 0 * of_segment, gradient
        )
        gradient[-1] += self.stiffness * weights[-1]
        return gradient, of_way


def fit(choices: Choices, totals: Totals, arcs: int, gap: float) -> Weights:
    """The weights under which the choices give these totals, as nearly as the flows' `gap` deserves."""
    of_arc = np.zeros(arcs)
    of_arc[: len(totals.flow)][totals.flow <= 0] = CLOSED
    dual = _dual(choices, totals, of_arc)
    if not len(dual.links):
        return Weights(of_arc)

    # Each variable is scaled by about the root of its curvature.
    flow, way_flow = dual.wanted[:-1], dual.load(np.zeros(len(dual.wanted)))[1]
    curvature = np.append(flow + 0.01 * flow.mean(), (way_flow * choices.excess**2).sum() + dual.stiffness)
    scale = 1 / np.sqrt(np.maximum(curvature, 1e-300))
    enough = 0.03 * np.sqrt(np.clip(gap, 1e-16, 1e-5)) * flow.max()
    weights, error = _minimise(dual, 0 * scale, scale, enough)
    if len(way_flow) + len(dual.link) < SPARE_WORK / MOST_LOADINGS and error.max() > 1e-12 * flow.max():
        # Excess costs that hardly differ can make their weight run away, and keep the flows from settling.
        weights, error = _minimise(dual, weights, np.append(scale[:-1], 0.0), enough)
    of_arc[dual.links] = weights[:-1]
    return Weights(of_arc, float(weights[-1]), float(error.sum() / flow.sum()), float(error.max()))


def _minimise(
    dual: _Dual, start: np.ndarray, scale: np.ndarray, enough: float
) -> tuple[np.ndarray, np.ndarray]:
    """The best weights found from `start`, and each link's error there. One whose `scale` is 0 is held."""
    exact, work = 1e-14 * dual.wanted[:-1].max(), len(dual.choices.tail) + len(dual.link)
    least, best, patience = np.inf, (start, np.full(len(start) - 1, np.inf)), MOST_LOADINGS
    longest = np.append(LONGEST_STEP / scale[:-1], np.inf)
    tried = iterates(lambda x: dual.load(start + x * scale)[0] * scale, longest)
    for count, (point, gradient) in enumerate(tried):
        error = np.abs(gradient[:-1] / scale[:-1])
        if error.max() < least:
            least, best = error.max(), (start + point * scale, error)
            patience = min(2 * count + 300, MOST_LOADINGS)
        if least <= (exact if count * work < SPARE_WORK else enough) or count >= patience:
            break
    return best


def _dual(choices: Choices, totals: Totals, closed: np.ndarray) -> _Dual:
    """The dual, less needless weights: of the links that are in just the same segments, one is enough."""
    segments = len(choices.segment_key)
    segment = np.repeat(np.arange(segments), np.diff(choices.first_arc))
    key = np.bincount(choices.arcs, np.random.default_rng(0).random(segments)[segment], len(closed))
    links = np.flatnonzero((key[: len(totals.flow)] > 0) & (totals.flow > 0))
    links = links[distinct(key[links])[1]]
    position = np.full(len(closed), -1, np.int32)
    position[links] = np.arange(len(links))
    is_kept = position[choices.arcs] >= 0
    return _Dual(
        choices,
        links,
        first_link=np.append(0, is_kept.cumsum())[choices.first_arc].astype(np.uint64),
        link=position[choices.arcs[is_kept]].astype(np.uint32),
        base=np.bincount(segment, closed[choices.arcs], segments),
        wanted=np.append(totals.flow[links], totals.excess),
        stiffness=1e-20 * totals.cost**2 / max(totals.trips, 1e-300),
    )


@kernel
def _weigh_ways(
    choices: Choices,
    first_link: np.ndarray,
    link: np.ndarray,
    weights: np.ndarray,
    of_segment: np.ndarray,
    of_way: np.ndarray,
) -> None:
    """Add the weights up along each segment, and give each way its weight."""
    for segment in range(len(of_segment)):
        total = of_segment[segment]
        for k in range(first_link[segment], first_link[segment + 1]):
            total += weights[link[k]]
        of_segment[segment] = total
    for way in range(len(of_way)):
        of_way[way] = of_segment[choices.segment[way]] + weights[-1] * choices.excess[way]


@kernel
def _load_ways(
    choices: Choices,
    first_link: np.ndarray,
    link: np.ndarray,
    through: np.ndarray,
    of_way: np.ndarray,
    of_segment: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Dial's backward pass: turn `of_way` from shares into flows, and add those to the `totals`."""
    excess = 0.0
    for merge in range(len(through) - 1, 0, -1):
        for way in range(choices.first_way[merge], choices.first_way[merge + 1]):
            flow = of_way[way] = of_way[way] * through[merge]
            through[choices.tail[way]] += flow
            of_segment[choices.segment[way]] += flow
            excess += flow * choices.excess[way]
    for segment in range(len(of_segment)):
        flow = of_segment[segment]
        for k in range(first_link[segment], first_link[segment + 1]):
            totals[link[k]] += flow
    totals[-1] += excess
