"""Give-way junctions, at which a link's time depends on other links' flows."""

from dataclasses import dataclass

from traffic_ca.options.values import amount


@dataclass(frozen=True)
class Junctions:
    """Give-way junction costs, as in Codina's asymmetric benchmark networks.

    A link whose link_type is 0 gives way to the links of type 1 that enter the same node, so its time
    rises with their flows too. Such a problem has no objective function.

    Parameters
    ----------
    period_hours
        The hours that the demand covers.
    give_way_capacity
        The hourly capacity of every link that gives way.
    """

    period_hours: float
    give_way_capacity: float

    def __post_init__(self) -> None:
        amount("period_hours", self.period_hours, positive=True)
        amount("give_way_capacity", self.give_way_capacity, positive=True)
