"""The many equilibria of one study. Each starts from another's routes, and all obey the study's clock."""

from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.methods import Algorithm
from traffic_ca.equilibrium.options import SolverOptions
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.solve import Monitor, solve
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart
from traffic_ca.options.declaration import completed

MOST_ITERATIONS = 200


class CutShort(Exception):
    """Raised to leave one of SciPy's optimisers, with the reason to stop, or with None to restart it."""


def cut_short(clock: Monitor) -> str | None:
    """The reason why the study must end now, which is Ctrl-C or its time limit, or else None."""
    if clock.interrupted.is_set():
        return "interrupted"
    limit = clock.options["max_seconds"]
    return "max_seconds" if limit is not None and clock.seconds >= limit else None


def stop_if_due(clock: Monitor) -> None:
    if reason := cut_short(clock):
        raise CutShort(reason)


def equilibrium(formulation: Formulation, gap: float, clock: Monitor, warm: WarmStart | None) -> RouteFlows:
    """Solve by the default method. The clock's time limit and Ctrl-C may end that short of the gap."""
    limits = {"gap": gap, "max_iterations": MOST_ITERATIONS, "max_seconds": clock.options["max_seconds"]}
    options = completed(SolverOptions, limits, "A study")
    monitor = Monitor(options, started=clock.started, interrupted=clock.interrupted)
    x = solve(formulation, Algorithm.of(options), monitor, warm)
    assert isinstance(x, RouteFlows)
    return x
