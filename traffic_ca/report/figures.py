"""Matplotlib figures. They need no display, and leave pyplot's state and settings alone."""

import warnings
from collections.abc import Mapping
from io import BytesIO
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from traffic_ca.analysis.diff import Diff
from traffic_ca.analysis.run import Run
from traffic_ca.errors import InputError
from traffic_ca.report.bands import INK, LESS, MORE, MOST_VECTOR_LINKS, MUTED, RULE, Bands, bands_of
from traffic_ca.report.estimation_content import has_estimation
from traffic_ca.report.formatting import number, printable
from traffic_ca.report.sensitivity_content import has_sensitivities, sensitivity_bands

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

COLOURS = (LESS, MORE, "#2a9d8f", "#e9a023", "#7b3fa0", "#6b7785", "#8c5a2b", "#e377b0", "#86a82f", INK)
PLOT_INCHES = (5.6, 3.6)
SMALLEST_GAP = 1e-16  # a gap of 0 has no place on a log scale


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=100)


def render(figure: Figure, image_format: str, *, dpi: int = 200) -> bytes:
    """The content of a PNG or SVG file."""
    image = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(image, format=image_format, dpi=dpi, bbox_inches="tight", metadata={"Date": None})
    return image.getvalue()


def plots_of(
    subject: Run | Diff, background: "GeoDataFrame | None" = None, left_hand: bool = False
) -> dict[str, Figure]:
    """The figures of a run or a diff by name, other than its map and the `validation_plots`."""
    plots = {}
    if isinstance(subject, Run) and has_sensitivities(subject):
        bands = sensitivity_bands(subject)
        plots["sensitivities"] = map_figure(subject, background=background, left_hand=left_hand, bands=bands)
        for drawn in plots["sensitivities"].axes[0].collections:
            drawn.set_rasterized(len(subject.links) > MOST_VECTOR_LINKS)
    if isinstance(subject, Run) and has_estimation(subject):
        plots["estimation"] = estimation_figure(subject)
    if isinstance(subject, Diff) and subject.zones is not None:
        plots["benefit"] = benefit_figure(subject, background)
    return plots | {"convergence": convergence_figure(subject)}


def map_figure(
    subject: Run | Diff,
    *,
    title: str | None = None,
    background: "GeoDataFrame | None" = None,
    left_hand: bool = False,
    ax: Axes | None = None,
    bands: Bands | None = None,
) -> Figure:
    """The map of the flows or their changes, or of other `bands`. Each lies on the side where it drives."""
    from traffic_ca.report.map_drawing import draw_map
    from traffic_ca.report.map_layout import lay_out

    layout = lay_out(subject.links, background, left_hand)
    if ax is None:
        width, height = 9 * np.maximum(layout.size, 0.45)
        ax = NotebookFigure((width + 2, height + 0.8)).add_axes((0, 0.04, width / (width + 2), 0.9))
    draw_map(ax, layout, bands or bands_of(subject), subject.summary["length_unit"])
    if title:
        ax.set_title(printable(title), loc="left", weight="bold", color=INK, parse_math=False, usetex=False)
    return figure_of(ax)


def benefit_figure(diff: Diff, background: "GeoDataFrame | None" = None) -> Figure:
    """Maps of the user benefit, by origin and by destination."""
    from traffic_ca.report.benefit_map import draw_benefit

    if diff.zones is None:
        raise InputError("This diff has no user benefit. Its warnings say why, or it is an older one.")
    figure = NotebookFigure(layout="constrained")
    draw_benefit(figure, diff, diff.zones, background)
    return figure


def convergence_figure(subject: Run | Diff, *, ax: Axes | None = None) -> Figure:
    """The relative gap at each iteration; for a diff, of both runs.

    An estimate's run starts at its equilibrium, so its figure shows the fit of each matrix that was tried.
    """
    ax = ax or NotebookFigure(PLOT_INCHES, layout="constrained").subplots()
    if isinstance(subject, Diff):
        runs = subject.convergence.groupby("run")
        _plot_gaps(ax, [history for _, history in runs], "iteration", "Iteration")
        add_legend(ax, [subject.summary[f"name_{run}"] for run, _ in runs])
    elif has_estimation(subject):
        errors = [trial["percent_rmse"] for trial in subject.summary["estimation"]["history"]]
        ax.plot(np.array(errors, float), "o-", color=COLOURS[0], markersize=3.5)
        ax.set_ylim(bottom=0)
        tidy(ax, "Matrix tried (0 is the prior)", "%RMSE of the fitted counts")
    else:
        _plot_gaps(ax, [subject.convergence], "iteration", "Iteration")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure_of(ax)


def race_figure(histories: Mapping[str, pd.DataFrame]) -> Figure:
    """Each method's relative gap against time, and against calls of the shortest-path oracle."""
    figure = NotebookFigure((12, 4.2), layout="constrained")
    labels = {"seconds": "Seconds", "oracle_calls": "Oracle calls"}
    for ax, (column, label) in zip(figure.subplots(ncols=2, sharey=True), labels.items(), strict=True):
        _plot_gaps(ax, list(histories.values()), column, label)
        ends = [history[column].max() for history in histories.values()]
        if max(ends) > 20 * min(ends):  # or the fastest would hug the axis
            ax.set_xscale("log", nonpositive="mask")
        ax.label_outer()
    add_legend(ax, list(histories), loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def estimation_figure(run: Run) -> Figure:
    """The trip-length distribution of all classes together, before and after matrix estimation."""
    ax = NotebookFigure(PLOT_INCHES, layout="constrained").subplots()
    lengths = [change["trip_lengths"] for change in run.summary["estimation"]["changes"]]
    for side, colour in ("before", MUTED), ("after", MORE):
        ax.stairs(
            np.sum([each[side]["trips"] for each in lengths], 0), lengths[0]["band_edges"], color=colour
        )
    add_legend(ax, ["Prior", "Estimated"], list(ax.patches))
    ax.yaxis.set_major_formatter(lambda value, _: number(value))
    unit = run.summary["length_unit" if lengths[0]["measure"] == "distance" else "time_unit"]
    tidy(ax, f"Trip length, {unit}" if unit else "Trip length", "Trips")
    return figure_of(ax)


def _plot_gaps(ax: Axes, histories: list[pd.DataFrame], column: str, label: str) -> None:
    for index, history in enumerate(histories):
        ax.semilogy(
            history[column],
            history.relative_gap.clip(lower=SMALLEST_GAP),
            color=COLOURS[index % len(COLOURS)],
            linestyle="-" if index < len(COLOURS) else "--",
            marker="o" if len(history) <= 40 else "",
            markersize=3.5,
        )
    tidy(ax, label, "Relative gap")


def add_legend(ax: Axes, names: list[str], handles: list | None = None, **place: Any) -> None:
    """Add a legend. Names are set afterwards, as Matplotlib reads "$" as mathematics and drops "_name"."""
    legend = ax.legend(handles or ax.lines, [""] * len(names), frameon=False, fontsize=9, **place)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=printable(name), parse_math=False, usetex=False)


def tidy(ax: Axes, x_label: str, y_label: str) -> None:
    """Label the axes, and give them the look that all plots share."""
    ax.set_xlabel(x_label, color=MUTED)
    ax.set_ylabel(y_label, color=MUTED)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(which="both", colors=MUTED, labelsize=9)
    ax.grid(color=RULE, linewidth=0.6)
    ax.set_axisbelow(True)


def figure_of(ax: Axes) -> Figure:
    figure = ax.figure.figure  # the first may be a subfigure
    assert isinstance(figure, Figure)
    return figure
