"""The options of `estimate`. See `traffic_ca.options`."""

from traffic_ca.assignment.options import AssignOptions
from traffic_ca.demand.options import EstimationOptions


class EstimateOptions(EstimationOptions, AssignOptions, total=False):
    """The options of `estimate`: its own, and those of `assign`."""
