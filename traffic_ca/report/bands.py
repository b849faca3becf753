"""How wide each link is drawn, and in which colour. The page and the figures both draw from this."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from traffic_ca.analysis.diff import Diff
from traffic_ca.analysis.noise.link_noise import real_change, slight_change
from traffic_ca.analysis.run import Run
from traffic_ca.network.selection import road_classes
from traffic_ca.report.formatting import link_names, number, round_down
from traffic_ca.tables.columns import LINKS, candidates
from traffic_ca.tables.text import TEXT

INK, MUTED, RULE, ROAD, WATER = "#1d2733", "#5d6b7a", "#dde2e8", "#b9c1ca", "#d3e5f2"
MORE, LESS = "#c4302b", "#2166ac"
LOAD_LIMITS = (0.5, 0.7, 0.85, 1, 1.2)
LOAD_COLOURS = ("#5f9ea8", "#a3c585", "#f2c744", "#ee8434", "#cf2f2f", "#6e1140")  # darker once congested
MOST_VECTOR_LINKS = 2000  # a larger map among the plots is drawn in pixels, to keep the page small
STRONG_CHANGE = 0.25  # of the earlier flow


@dataclass(frozen=True)
class Shade:
    """A class of links in the map's legend, and its colour."""

    label: str
    colour: str
    thinnest: float = 0.5  # pixels, so that a link with no flow still shows


@dataclass(frozen=True)
class Bands:
    """The width and colour of every link on a map."""

    size: np.ndarray
    """Per link, the flow or the size of its change."""
    shade: np.ndarray
    """Per link, a position in `shades`."""
    shades: list[Shade]
    """Those in use, in the order in which they are drawn."""
    size_title: str
    shade_title: str
    names: np.ndarray
    """Per link, its street name or ""."""

    @property
    def largest(self) -> float:
        return float(self.size.max()) or 1.0

    @property
    def samples(self) -> list[float]:
        """Round sizes for the legend."""
        top = round_down(self.largest)
        return [top, round_down(top / 1.5), round_down(top / 4.5)] if self.size.any() else []

    def labelled(self) -> np.ndarray:
        """The links whose names are worth printing, the most congested or changed first."""
        named = np.flatnonzero(self.names != "")
        return named[np.lexsort((-self.size[named], -self.shade[named]))]


def bands_of(subject: Run | Diff) -> Bands:
    """Flows coloured by volume over capacity for a run; changes of flow for a diff."""
    links = subject.links
    if isinstance(subject, Diff):
        size, titles = real_change(links).abs(), ("Change in flow", "Traffic")
        rules = _change_rules(links)
    else:
        size, titles = links.flow, ("Flow", "Volume / capacity")
        rules = _load_rules(links)
    return shaded(links, size, rules, *titles)


def shaded(
    links: pd.DataFrame, size: pd.Series, rules: dict[Shade, pd.Series], size_title: str, shade_title: str
) -> Bands:
    """Bands of these sizes. Each link takes the last shade whose rule applies to it."""
    titles, chosen = (size_title, shade_title), np.zeros(len(links), int)
    for position, applies in enumerate(rules.values()):
        chosen[applies] = position
    used, shade = np.unique(chosen, return_inverse=True)
    shades = [list(rules)[position] for position in used]
    return Bands(size.to_numpy(float), shade, shades, *titles, link_names(links).to_numpy(object))


def is_connector(links: pd.DataFrame) -> pd.Series:
    """Links that the network itself calls connectors. They carry trips, but are not roads."""
    if (classes := road_classes(links)) is None:
        return pd.Series(False, links.index)
    return classes.astype(TEXT).str.contains("connector", case=False, na=False)


def _load_rules(links: pd.DataFrame) -> dict[Shade, pd.Series]:
    """Which links of a run take which shade. Later rules win."""
    road = ~is_connector(links)
    rules = {Shade("No flow", ROAD): road, Shade("Zone connector", RULE): ~road}
    labels = [
        f"Under {LOAD_LIMITS[0]}",
        *(f"{low} to {high}" for low, high in pairwise(LOAD_LIMITS)),
        f"Over {LOAD_LIMITS[-1]}",
    ]
    load = links.volume_capacity.fillna(0)
    for label, colour, low in zip(labels, LOAD_COLOURS, (-np.inf, *LOAD_LIMITS), strict=True):
        rules[Shade(label, colour)] = road & (links.flow > 0) & (load > low)
    if "closed" in links:
        closed = links.closed.astype(bool)
        rules[Shade("Closed", INK, 2.5)] = closed
        rules[Shade("For other modes", "#d9d2c5")] = closed & _for_other_modes(links, ~closed)
    return rules


def _for_other_modes(links: pd.DataFrame, is_open: pd.Series) -> pd.Series:
    """The links with a list of modes that no open link has, such as footways and railways."""
    if not (headings := candidates("modes", LINKS, links)):
        return pd.Series(False, links.index)
    modes = links[headings[0]]
    return modes.notna() & ~modes.isin(modes[is_open])


def _change_rules(links: pd.DataFrame) -> dict[Shade, pd.Series]:
    """Which links of a diff take which shade. Later rules win."""
    change, road = real_change(links), ~is_connector(links)
    slight = round_down(slight_change(links) or 1)
    is_noise = road & (change == 0) & (links.flow_change.abs() >= slight)
    strong = change.abs() > STRONG_CHANGE * links.flow_a
    less, more = road & (change <= -slight), road & (change >= slight)
    return {
        Shade("Zone connector", RULE): ~road,
        Shade(f"Within ±{number(slight)}", ROAD, 0.6): road,
        Shade("Within its noise", "#c9c3b4", 0.6): is_noise,
        Shade(f"Up to {STRONG_CHANGE:.0%} less", "#8dbbdd", 0.8): less,
        Shade(f"Over {STRONG_CHANGE:.0%} less", LESS, 0.8): less & strong,
        Shade(f"Up to {STRONG_CHANGE:.0%} more", "#f2a285", 0.8): more,
        Shade(f"Over {STRONG_CHANGE:.0%} more", MORE, 0.8): more & strong,
        Shade("Added or opened", "#7b3fa0", 2.5): links.status.isin(["added", "opened"]),
        Shade("Closed or removed", INK, 2.5): links.status.isin(["closed", "removed"]),
    }
