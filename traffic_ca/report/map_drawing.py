"""The map, drawn on Matplotlib axes. assets/map.js draws the same one in the page."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from traffic_ca.report.bands import INK, MUTED, WATER, Bands
from traffic_ca.report.formatting import number, round_down, scale_bar_unit
from traffic_ca.report.map_layout import MapLayout

MARGIN = 0.04
MOST_LABELS = 12
LABEL_POINTS = 8
POINTS_PER_PIXEL = 0.75
LABEL: dict[str, Any] = {
    "ha": "center",
    "va": "center",
    "fontsize": LABEL_POINTS,
    "color": INK,
    "parse_math": False,  # a "$" in a name is not mathematics
    "usetex": False,
}


def draw_map(ax: Axes, layout: MapLayout, bands: Bands, length_unit: str | None) -> None:
    """Draw the bands, their names, the legends and the scale bar."""
    draw_background(ax, layout)
    point = point_size(ax)
    thinnest = np.array([shade.thinnest for shade in bands.shades])[bands.shade] * POINTS_PER_PIXEL * point
    width = np.maximum(layout.widest * bands.size / bands.largest, thinnest)
    corners = np.diff(layout.starts)
    gap = np.minimum(width / 8, 0.45 * point)  # sets the two directions apart
    inner, outer = (
        layout.points + layout.sideways * np.repeat(by, corners)[:, None] for by in (gap, gap + width)
    )
    for position, shade in enumerate(bands.shades):
        rows = np.flatnonzero((bands.shade == position) & (corners > 0))
        spans = map(slice, layout.starts[rows], layout.starts[rows + 1])
        outlines = [np.concatenate([inner[span], outer[span][::-1]]) for span in spans]
        ax.add_collection(PolyCollection(outlines, facecolors=shade.colour, linewidths=0), autolim=False)

    _label_streets(ax, layout, bands, width, point)
    for name, (x, y) in layout.nodes.items():
        tag = {"boxstyle": "round,pad=0.3", "facecolor": "white", "edgecolor": MUTED, "linewidth": 0.6}
        ax.text(x, y, name, bbox=tag, **LABEL)
    _add_legends(ax, bands, layout.widest / point)
    if layout.metres:
        unit, metres = scale_bar_unit(length_unit)
        length = round_down(0.2 * layout.metres / metres)
        span, label = length * metres / layout.metres, f"{number(length)} {unit}"
        ax.add_artist(AnchoredSizeBar(ax.transData, span, label, "lower left", frameon=False, color=MUTED))
    ax.text(0, -0.01, layout.note, transform=ax.transAxes, va="top", color=MUTED, fontsize=LABEL_POINTS)


def point_size(ax: Axes) -> float:
    """One typographic point, in the layout's units."""
    ax.apply_aspect()
    return float(ax.figure.dpi / 72 / np.ptp(ax.transData.transform([(0, 0), (1, 0)])[:, 0]))


def draw_background(ax: Axes, layout: MapLayout) -> None:
    """Fit the axes to the layout, and draw what lies behind the links."""
    ax.set(xlim=(-MARGIN, layout.size[0] + MARGIN), ylim=(-MARGIN, layout.size[1] + MARGIN), aspect="equal")
    ax.set_axis_off()
    for rings in layout.areas:
        outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        ax.add_patch(PathPatch(outline, color=WATER, linewidth=0, zorder=0))
    ax.add_collection(LineCollection(layout.lines, colors=WATER, linewidths=2, zorder=0), autolim=False)


def _label_streets(ax: Axes, layout: MapLayout, bands: Bands, width: np.ndarray, point: float) -> None:
    """Print each name once, beside its link, where it covers no other name."""
    placed: dict[str, shapely.Geometry] = {}
    height = LABEL_POINTS * point
    for row in bands.labelled()[: 50 * MOST_LABELS]:
        name, middle = bands.names[row], (layout.starts[row] + layout.starts[row + 1]) // 2
        if name in placed or layout.starts[row] == layout.starts[row + 1]:
            continue
        start, end = layout.points[middle - 1 : middle + 1]
        angle = np.arctan2(*(end - start)[::-1])
        centre = (start + end) / 2 + layout.sideways[middle] * (width[row] + 0.8 * height)
        reach = 0.3 * height * len(name) * np.array([np.cos(angle), np.sin(angle)])
        room = shapely.LineString([centre - reach, centre + reach]).buffer(0.7 * height)
        if shapely.intersects(room, list(placed.values())).any():
            continue
        placed[name] = room
        upright = (np.degrees(angle) + 90) % 180 - 90
        halo = [withStroke(linewidth=2.5, foreground="white")]
        ax.text(centre[0], centre[1], name, rotation=upright, clip_on=True, path_effects=halo, **LABEL)
        if len(placed) == MOST_LABELS:
            return


def _add_legends(ax: Axes, bands: Bands, widest: float) -> None:
    colours = [Patch(color=shade.colour, label=shade.label) for shade in reversed(bands.shades)]
    widths = [
        Line2D([], [], lw=widest * size / bands.largest, c=MUTED, solid_capstyle="butt", label=number(size))
        for size in bands.samples
    ]
    look = {"frameon": False, "alignment": "left", "fontsize": 9, "title_fontproperties": {"weight": "bold"}}
    legend = ax.legend(
        handles=colours, title=bands.shade_title, loc="upper left", bbox_to_anchor=(1, 1), **look
    )
    if widths:
        ax.add_artist(legend).set_clip_on(False)
        ax.legend(handles=widths, title=bands.size_title, loc="lower left", bbox_to_anchor=(1, 0), **look)
