"""What an assignment returns."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from traffic_ca.analysis.run import Run
from traffic_ca.report.report_methods import Reportable
from traffic_ca.results.run_folder import read_run, write_run

if TYPE_CHECKING:
    import networkx
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from traffic_ca.analysis.route_listing import RouteListing


class Result(Run, Reportable):
    """The flows in `links`, the history in `convergence`, and the totals in `summary`."""

    def save(self, path: str | Path) -> None:
        """Write the run's folder, in place of any earlier run there."""
        write_run(self, path)

    def routes(self, origin: Any, destination: Any, *, most: int = 1000) -> pd.DataFrame:
        """A pair's routes with their flow in vehicles, cost, links and nodes: each class's `most` used."""
        return self._listing.of(origin, destination, most)

    @cached_property
    def _listing(self) -> "RouteListing":
        from traffic_ca.analysis.route_listing import RouteListing

        return RouteListing(self)

    def to_networkx(self) -> "networkx.MultiDiGraph":
        """The links as edges, with their columns as attributes."""
        from traffic_ca.network.graphs import to_networkx

        return to_networkx(self.links)

    def plot_counts(self, *, ax: "Axes | None" = None) -> "Figure":
        """Modelled flows against the traffic counts."""
        from traffic_ca.report.figures import counts_figure

        return counts_figure(self, ax=ax)


def read_result(path: str | Path) -> Result:
    """Open a run's folder."""
    return Result(**vars(read_run(path)))
