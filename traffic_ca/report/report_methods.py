"""The page and the figures, as methods that a run and a diff share. Matplotlib loads on first use."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from traffic_ca.io.files.system import expanded

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Reportable:
    """The methods that `Result` and `DiffResult` have for drawing themselves."""

    def report(
        self: Any,
        path: str | Path,
        *,
        title: str | None = None,
        background: "GeoDataFrame | None" = None,
        left_hand: bool = False,
    ) -> None:
        """Write the report: one HTML file with a map, tables and plots, which works offline.

        Parameters
        ----------
        path
            The file to write. If it is an existing folder, report.html is written in it.
        title
            The heading. By default it is made from the runs' names.
        background
            Polygons and lines to draw behind the links, such as a river.
        left_hand
            Whether traffic drives on the left. Each direction's band lies on the side where it drives.
        """
        from traffic_ca.report.page import render_page

        page = render_page(self, title=title, background=background, left_hand=left_hand)
        file = expanded(path)
        file.parent.mkdir(parents=True, exist_ok=True)
        (file / "report.html" if file.is_dir() else file).write_bytes(page)

    def plot_map(
        self: Any,
        *,
        title: str | None = None,
        background: "GeoDataFrame | None" = None,
        left_hand: bool = False,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw a map with a band for each link.

        A run's bands are as wide as the flow, and coloured by volume over capacity. A diff's are as wide as
        the change in flow, and coloured by whether it is a gain or a loss.

        Parameters
        ----------
        title
            The heading. By default there is none.
        background
            Polygons and lines to draw behind the links, such as a river.
        left_hand
            Whether traffic drives on the left. Each direction's band lies on the side where it drives.
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the map.
        """
        from traffic_ca.report.figures import map_figure

        return map_figure(self, title=title, background=background, left_hand=left_hand, ax=ax)

    def plot_convergence(self: Any, *, ax: "Axes | None" = None) -> "Figure":
        """Plot the relative gap at each iteration. For a diff, plot that of both runs.

        For an estimated matrix, plot the %RMSE of the fitted counts at each matrix that was tried.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        from traffic_ca.report.figures import convergence_figure

        return convergence_figure(self, ax=ax)
