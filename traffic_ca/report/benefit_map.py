"""The map of who gains and who loses: a circle on each zone, as large as its user benefit."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from traffic_ca.analysis.appraisal.benefit import ENDS
from traffic_ca.analysis.diff import Diff
from traffic_ca.report.bands import INK, LESS, MORE, MOST_VECTOR_LINKS, MUTED, ROAD
from traffic_ca.report.formatting import number, round_down
from traffic_ca.report.map_drawing import draw_background
from traffic_ca.report.map_layout import MapLayout, lay_out, link_ends
from traffic_ca.tables import ids

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MARKS = {"cut_off": ("x", "Has trips cut off"), "connected": ("+", "Has trips newly connected")}


def draw_benefit(figure: Figure, diff: Diff, zones: pd.DataFrame, background: "GeoDataFrame | None") -> None:
    """Draw the benefit by origin and by destination, side by side and to one scale."""
    layout = lay_out(diff.links, background, left_hand=False)
    figure.set_size_inches(12, 5.6 * np.clip(layout.size[1] / max(layout.size[0], 0.01), 0.3, 1.2) + 1)
    places = _places(diff.links, layout, zones.node_id)
    largest = max(zones[f"user_benefit_{end}"].abs().max() for end in ENDS)
    area = np.clip(24_000 / len(zones), 60, 700) / (largest or 1)  # square points per unit of benefit
    for ax, end in zip(figure.subplots(ncols=2), ENDS, strict=True):
        _draw_roads(ax, layout, diff.links.status)
        benefit = zones[f"user_benefit_{end}"].to_numpy()
        order = np.argsort(-np.abs(benefit))
        colours = np.where(benefit[order] > 0, LESS, MORE)
        ax.scatter(
            *places[order].T, area * abs(benefit[order]), colours, alpha=0.75, ec="white", lw=0.5, zorder=3
        )
        for status, (marker, _) in MARKS.items():
            trips = zones[f"trips_{status}_{end}"].to_numpy()
            if (marked := trips > 0).any():  # by size, or the zone at fault would look like all its partners
                size = 8 + 150 * trips[marked] / trips.max()
                ax.scatter(*places[marked].T, size, INK, marker=marker, zorder=4)
        ax.set_title(f"By {end}", loc="left", color=INK, fontsize=11)

    def key(label: str, marker: str, colour: str, size: float = 8) -> Line2D:
        return Line2D([], [], marker=marker, color=colour, ms=size, ls="", label=label)

    keys = [key("Gains", "o", LESS), key("Loses", "o", MORE)]
    if largest > 0:
        sample, unit = round_down(largest), f"vehicle-{diff.summary['time_unit']}"
        keys.append(key(f"{number(sample)} {unit}", "o", ROAD, np.sqrt(area * sample)))
    keys += [
        key(label, mark, INK, 5) for status, (mark, label) in MARKS.items() if diff.summary[f"pairs_{status}"]
    ]
    if (diff.links.status != "kept").any():
        keys.append(Line2D([], [], color=INK, lw=2, label="Closed or added"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, handletextpad=1.2)
    if missing := int(np.isnan(places[:, 0]).sum()):
        figure.text(0, 0, f"Not drawn: {missing:,} zones.", color=MUTED, fontsize=8)


def _draw_roads(ax: Axes, layout: MapLayout, status: pd.Series) -> None:
    draw_background(ax, layout)
    lines, is_edited = np.split(layout.points, layout.starts[1:-1]), (status != "kept").to_numpy()
    for chosen, colour, width in ((~is_edited, ROAD, 0.5), (is_edited, INK, 2)):
        some = [lines[row] for row in np.flatnonzero(chosen) if len(lines[row])]
        drawn = LineCollection(
            some, colors=colour, linewidths=width, rasterized=len(some) > MOST_VECTOR_LINKS
        )
        ax.add_collection(drawn, autolim=False)


def _places(links: pd.DataFrame, layout: MapLayout, nodes: pd.Series) -> np.ndarray:
    """[node, (x, y)]: where these nodes are drawn, or NaN."""
    ends, points = link_ends(links, layout.points, layout.starts)
    return pd.DataFrame(points).groupby(ids.canonical(ends)).first().reindex(ids.canonical(nodes)).to_numpy()
