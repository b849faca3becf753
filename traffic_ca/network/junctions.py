"""Give-way junctions, at which a link's time depends on other links' flows."""

from dataclasses import dataclass

from traffic_ca.options.values import amount


@dataclass(frozen=True)
class Junctions:
    """Codina's costs: a link of type 0 gives way to the links of type 1 that enter the same node."""

    period_hours: float
    give_way_capacity: float

    def __post_init__(self) -> None:
        amount("period_hours", self.period_hours, positive=True)
        amount("give_way_capacity", self.give_way_capacity, positive=True)
