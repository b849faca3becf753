"""The options of `run_scenario` and `run_batch`. See `traffic_ca.options`."""

from traffic_ca.assignment.options import StartOptions
from traffic_ca.equilibrium.options import FixedDemandOptions, SolverOptions


class SolverTableOptions(SolverOptions, StartOptions, FixedDemandOptions, total=False):
    """The keys of a scenario's [solver] table, which a caller can override."""
