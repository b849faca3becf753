"""The page and the figures, as methods that a run and a diff share. Matplotlib loads on first use."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Reportable:
    def report(
        self: Any,
        path: str | Path,
        *,
        title: str | None = None,
        background: "GeoDataFrame | None" = None,
        left_hand: bool = False,
    ) -> None:
        """Write the HTML page to this file, or to report.html if `path` is a folder."""
        from traffic_ca.report.page import render_page

        page = render_page(self, title=title, background=background, left_hand=left_hand)
        file = Path(path).expanduser()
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
        """Bands as wide as the flow and coloured by v/c; for a diff, as wide as the change."""
        from traffic_ca.report.figures import map_figure

        return map_figure(self, title=title, background=background, left_hand=left_hand, ax=ax)

    def plot_convergence(self: Any, *, ax: "Axes | None" = None) -> "Figure":
        """The relative gap at each iteration; for a diff, of both runs."""
        from traffic_ca.report.figures import convergence_figure

        return convergence_figure(self, ax=ax)
