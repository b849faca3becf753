"""The many equilibria of one estimation, each started from the routes of another."""

from dataclasses import dataclass, replace

import numpy as np

from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.solve import Monitor
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart
from traffic_ca.studies.equilibria import equilibrium

GAP = 1e-6
"""Where each equilibrium of the search stops. The result is then solved as the user has asked."""


@dataclass(frozen=True, eq=False)
class Equilibria:
    """Solves one formulation for any trips, by the default method."""

    formulation: Formulation
    clock: Monitor  # the whole study's: its time limit and Ctrl-C hold for every solve

    def solve(self, trips: np.ndarray, warm: WarmStart | None) -> RouteFlows:
        formulation = replace(self.formulation, problem=replace(self.formulation.problem, trips=trips))
        return equilibrium(formulation, GAP, self.clock, warm)
