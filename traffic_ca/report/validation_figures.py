"""The figures of a run's validation: the scatter plot, the map of the misfit and the trips' lengths."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from traffic_ca.analysis.run import Run
from traffic_ca.errors import InputError
from traffic_ca.report.bands import (
    INK,
    LESS,
    MORE,
    MOST_VECTOR_LINKS,
    MUTED,
    ROAD,
    RULE,
    Shade,
    is_connector,
    shaded,
)
from traffic_ca.report.content import MOST_ROWS
from traffic_ca.report.figures import (
    COLOURS,
    PLOT_INCHES,
    NotebookFigure,
    add_legend,
    figure_of,
    map_figure,
    tidy,
)
from traffic_ca.report.formatting import number, round_down
from traffic_ca.report.validation_content import judged

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

LARGEST_DOT, SMALLEST_DOT = 18, 3  # diameters, in points


def validation_plots(
    run: object, background: "GeoDataFrame | None" = None, left_hand: bool = False
) -> dict[str, Figure]:
    """The figures of validation by name: none for a diff, or for a run with no counts and no trip lengths."""
    plots: dict[str, Figure] = {}
    if isinstance(run, Run) and run.counts is not None:
        plots |= {"counts": counts_figure(run), "misfit": misfit_figure(run, background, left_hand)}
    if isinstance(run, Run) and run.summary.get("trip_lengths", {}).get("classes"):
        plots["trip_lengths"] = trip_length_figure(run)
    return plots


def counts_figure(run: Run, *, ax: Axes | None = None) -> Figure:
    """Modelled flows against counts, over the band in which the GEH is good."""
    if run.counts is None:
        raise InputError("This run has no traffic counts. Pass `counts` when you assign it.")
    ax = ax or NotebookFigure((PLOT_INCHES[0], 4.6), layout="constrained").subplots()
    fits = judged(run)[1]
    groups = run.counts.groupby(run.counts["group"].fillna("no group"))
    series = dict(list(groups)) if 1 < len(groups) <= len(COLOURS) else {"Counts": run.counts}
    for rows, colour in zip(series.values(), COLOURS, strict=False):
        ax.plot(rows["count"], rows.modelled, "o", color=colour, markersize=5, mec="white", mew=0.5)
    legend: list[tuple[str, object]] = list(zip(series, ax.lines, strict=True))

    top = 1.05 * run.counts[["count", "modelled"]].to_numpy().max() or 1
    count, criteria, fit = top * np.linspace(0, 1, 200) ** 2, fits["criteria"], fits["all"]
    if fits["passes"] is not None:
        k = criteria["max_geh"] ** 2 * criteria["count_hours"] / 4  # GEH = max_geh, solved for the flow
        spread = np.sqrt(k * (k + 4 * count))
        band = ax.fill_between(count, count + k - spread, count + k + spread, color=RULE, alpha=0.7, lw=0)
        legend.append((f"GEH under {criteria['max_geh']:g}", band))
    ax.plot(count, count, color=MUTED, linewidth=0.8, zorder=1)
    if fit["r_squared"] is not None:
        [line] = ax.plot(count, fit["slope"] * count, "--", color=INK, linewidth=0.8)
        legend.append((f"Slope {fit['slope']:.3f}, R² {fit['r_squared']:.3f}", line))
    add_legend(ax, [name for name, _ in legend], [mark for _, mark in legend], loc="upper left")
    ax.set(xlim=(0, top), ylim=(0, top))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda value, _: number(value))
    tidy(ax, "Count", "Modelled flow")
    return figure_of(ax)


def misfit_figure(run: Run, background: "GeoDataFrame | None" = None, left_hand: bool = False) -> Figure:
    """The roads, with a dot at each count. Its area is the misfit, and its colour the verdict."""
    from traffic_ca.report.map_drawing import point_size
    from traffic_ca.report.map_layout import lay_out

    links, (rows, _, link_rows) = run.links, judged(run)
    rules = {Shade("Zone connector", RULE): is_connector(links), Shade("Road", ROAD, 1): ~is_connector(links)}
    roads = shaded(links, pd.Series(0.0, links.index), rules, "", "")
    is_named = np.isin(np.arange(len(links)), link_rows[rows["geh"].nlargest(MOST_ROWS).index])
    roads = replace(roads, names=np.where(is_named, roads.names, ""))
    # The sides are swapped for the roads, so that a name stands across the road from its dot.
    figure = map_figure(run, background=background, left_hand=not left_hand, bands=roads)
    [ax], layout = figure.axes, lay_out(links, background, left_hand)
    for drawn in ax.collections:
        drawn.set_rasterized(len(links) > MOST_VECTOR_LINKS)

    miss, passes = rows["difference"].to_numpy(), np.asarray(rows.get("passes", False))
    largest = np.abs(miss).max() or 1.0
    diameter = np.maximum(LARGEST_DOT * np.sqrt(np.abs(miss) / largest), SMALLEST_DOT)
    kinds = {"Passes": "#86b89a"} if "passes" in rows else {}
    kinds |= {"Model too high": MORE, "Model too low": LESS}
    colour = np.where(passes, kinds.get("Passes", ""), np.where(miss > 0, MORE, LESS))
    first, end = layout.starts[link_rows], layout.starts[link_rows + 1]
    shown = np.flatnonzero(first < end)[np.argsort(-diameter[first < end])]  # small dots lie on top
    middle = (first + end)[shown] // 2
    place = (layout.points[middle - 1] + layout.points[middle]) / 2
    place += layout.sideways[middle] * diameter[shown, None] / 2 * point_size(ax)  # on its own side
    x, y = place.T
    ax.scatter(x, y, s=diameter[shown] ** 2, c=colour[shown], alpha=0.85, ec="white", lw=0.4, zorder=4)

    sizes = [round_down(largest), round_down(largest / 5)] if miss.any() else []
    dots = [_dot(colour, 8) for colour in kinds.values()]
    dots += [_dot(MUTED, LARGEST_DOT * np.sqrt(size / largest)) for size in sizes]
    names = [*kinds, *(f"Off by {number(size)}" for size in sizes)]
    add_legend(ax, names, dots, loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1.1)
    return figure


def trip_length_figure(run: Run) -> Figure:
    """The share of each class's trips in each band of length."""
    lengths = run.summary["trip_lengths"]
    unit = run.summary["length_unit" if lengths["measure"] == "distance" else "time_unit"]
    ax, names = NotebookFigure(PLOT_INCHES, layout="constrained").subplots(), []
    for k, each in enumerate(lengths["classes"]):
        trips, is_alone = np.array(each["trips"]), len(lengths["classes"]) == 1
        edges = lengths["band_width"] * np.arange(len(trips) + 1)
        ax.stairs(
            trips / trips.sum(), edges, color=COLOURS[k % len(COLOURS)], fill=is_alone, alpha=0.8, lw=1.6
        )
        spread = f"mean {number(each['mean'])}, s.d. {number(each['standard_deviation'])}"
        names.append(f"{each['name'] or 'Trips between zones'}: {spread}")
    add_legend(ax, names, list(ax.patches), loc="lower left", bbox_to_anchor=(0, 1))
    ax.set_xlim(left=min(0, *ax.dataLim.intervalx))
    ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.4g}%")
    tidy(ax, lengths["measure"].capitalize() + (f" ({unit})" if unit else ""), "Share of trips")
    return figure_of(ax)


def _dot(colour: str, diameter: float) -> Line2D:
    return Line2D([], [], marker="o", linestyle="", color=colour, markersize=diameter, markeredgewidth=0)
