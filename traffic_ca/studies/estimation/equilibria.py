"""The many equilibria of one estimation, each started from the routes of another."""

from dataclasses import dataclass, replace

import numpy as np

from traffic_ca.analysis.saved_routes import SavedRoutes
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.methods import Algorithm
from traffic_ca.equilibrium.options import SolverOptions
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.solve import Monitor, solve
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart
from traffic_ca.options.declaration import completed

GAP, MOST_ITERATIONS = 1e-6, 200
"""Where each equilibrium of the search stops. The result is then solved as the user has asked."""


@dataclass(frozen=True, eq=False)
class Equilibria:
    """Solves one formulation for any trips, by the default method."""

    formulation: Formulation
    clock: Monitor  # the whole study's: its time limit and Ctrl-C hold for every solve

    @property
    def cut_short(self) -> str | None:
        """Why the study must end now, if it must."""
        if self.clock.interrupted.is_set():
            return "interrupted"
        limit = self.clock.options["max_seconds"]
        return "max_seconds" if limit is not None and self.clock.seconds >= limit else None

    def solve(self, trips: np.ndarray, warm: WarmStart | None) -> RouteFlows:
        limits = {
            "gap": GAP,
            "max_iterations": MOST_ITERATIONS,
            "max_seconds": self.clock.options["max_seconds"],
        }
        options = completed(SolverOptions, limits, "estimate()")
        monitor = Monitor(options, started=self.clock.started, interrupted=self.clock.interrupted)
        formulation = replace(self.formulation, problem=replace(self.formulation.problem, trips=trips))
        x = solve(formulation, Algorithm.of(options), monitor, warm)
        assert isinstance(x, RouteFlows)
        return x


def start_from(formulation: Formulation, x: RouteFlows) -> WarmStart:
    """A warm start from x, for other trips on the same network."""
    links, names = np.arange(len(formulation.network.links)), [each.name for each in formulation.classes]
    return WarmStart(links, x.state[links], names, SavedRoutes(formulation, x).store)
