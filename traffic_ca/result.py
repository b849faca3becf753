"""What an assignment returns."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from traffic_ca.analysis.run import Run
from traffic_ca.io.run_folder import read_run, write_run

if TYPE_CHECKING:
    import networkx
    from matplotlib.figure import Figure

    from traffic_ca.analysis.route_listing import RouteListing


class Result(Run):
    """The flows in `links`, the history in `convergence`, the totals in `summary`, and any further
    results.
    """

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
        from traffic_ca.model.graphs import to_networkx

        return to_networkx(self.links)

    def report(self, path: str | Path, **options: Any) -> None:
        """Write the HTML page to this file. The options are `title`, `background` and `left_hand`."""
        from traffic_ca.report.page import write_report

        write_report(self, path, **options)

    def plot_map(self, **options: Any) -> "Figure":
        """Bands as wide as the flow, coloured by v/c. The options are those of `report`, and `ax`."""
        from traffic_ca.report.figures import map_figure

        return map_figure(self, **options)

    def plot_convergence(self, **options: Any) -> "Figure":
        """The relative gap at each iteration. The one option is `ax`."""
        from traffic_ca.report.figures import convergence_figure

        return convergence_figure(self, **options)

    def plot_counts(self, **options: Any) -> "Figure":
        """Modelled flows against the traffic counts. The one option is `ax`."""
        from traffic_ca.report.figures import counts_figure

        return counts_figure(self, **options)


def read_result(path: str | Path) -> Result:
    """Open a run's folder."""
    return Result(**vars(read_run(path)))
