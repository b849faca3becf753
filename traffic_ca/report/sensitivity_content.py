"""What a page says and draws about a run's sensitivities: where more capacity helps, and where it harms."""

from dataclasses import replace

import numpy as np
import pandas as pd

from traffic_ca.analysis.run import Run
from traffic_ca.report.bands import LESS, MORE, ROAD, RULE, Bands, Shade, is_connector, shaded
from traffic_ca.report.content import PageTable, link_table
from traffic_ca.report.formatting import number

BY_CAPACITY = "d_vehicle_time_d_capacity"
SENSITIVITY_LABELS = {
    BY_CAPACITY: "Vehicle time by capacity",
    "d_vehicle_time_d_free_flow_time": "Vehicle time by free-flow time",
    "d_vehicle_time_d_charge": "Vehicle time by a charge",
    "derivative_range": "Range of these",
}
LISTED, SHADED = 1e-6, 0.01
"""The least effect that is listed, and that is coloured on the map, as shares of the largest."""


def has_sensitivities(run: object) -> bool:
    return isinstance(run, Run) and "sensitivities" in run.summary


def sensitivity_tables(run: Run) -> list[PageTable]:
    """The best links to widen, and those where more capacity does harm."""
    roads, counts = run.links[~is_connector(run.links)], run.summary["sensitivities"]
    effect = roads[BY_CAPACITY]
    unit = f"vehicle-{run.summary['time_unit']} for each unit of capacity added, with drivers free to reroute"
    ranges = (
        f"A derivative is exact for small changes. Of {len(run.links):,} links, {counts['narrow_links']:,} "
        "have one that may hold only over a tiny range (narrow), and "
        f"{counts['one_sided_links']:,} one that differs for a rise and a fall (one-sided)."
    )

    def table(title: str, heading: str, size: pd.Series, note: str) -> PageTable:
        listed = roads[size > LISTED * effect.abs().max()]
        found = link_table(title, listed, size, {"Flow": "flow", "V/C": "volume_capacity"})
        rows = found.cells.index
        cells = found.cells.assign(**{heading: size[rows].map(number)})
        cells.insert(found.text_columns, "Range", roads.derivative_range[rows])
        return replace(found, cells=cells, text_columns=found.text_columns + 1, note=note)

    harm = f"Lost in {unit}. The wider road draws traffic that delays others, as in Braess's paradox."
    return [
        table("Best links to widen", "Saved", -effect, f"Saved in {unit}. {ranges}"),
        table("Where more capacity does harm", "Lost", effect, harm),
    ]


def sensitivity_bands(run: Run) -> Bands:
    """Bands as wide as the effect of capacity on vehicle time. Paler ones do not hold far."""
    links, road = run.links, ~is_connector(run.links)
    effect, is_smooth = links[BY_CAPACITY].where(road, 0.0), links.derivative_range == "smooth"
    matters = np.abs(effect) > SHADED * effect.abs().max()
    rules = {
        Shade("Zone connector", RULE): ~road,
        Shade("Hardly matters", ROAD, 0.6): road,
        Shade("Saves time, over a tiny range", "#8dbbdd", 0.8): matters & (effect < 0),
        Shade("Saves time", LESS, 0.8): matters & (effect < 0) & is_smooth,
        Shade("Does harm, over a tiny range", "#f2a285", 0.8): matters & (effect > 0),
        Shade("Does harm", MORE, 0.8): matters & (effect > 0) & is_smooth,
    }
    return shaded(links, effect.abs(), rules, f"Vehicle-{run.summary['time_unit']} per unit", "More capacity")
