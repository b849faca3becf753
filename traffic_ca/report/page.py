"""The HTML report: one file, which holds its own data, scripts and pictures."""

import math
from base64 import b64encode
from dataclasses import asdict, replace
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from jinja2 import Environment, StrictUndefined

from traffic_ca.analysis.diff import Diff, class_flows
from traffic_ca.analysis.run import Run
from traffic_ca.report.bands import WATER, Bands, bands_of
from traffic_ca.report.diff_content import diff_content
from traffic_ca.report.figures import plots_of, render
from traffic_ca.report.formatting import link_ids, scale_bar_unit
from traffic_ca.report.map_layout import MapLayout, lay_out
from traffic_ca.report.run_content import run_content
from traffic_ca.report.sensitivity_content import SENSITIVITY_LABELS, has_sensitivities
from traffic_ca.report.validation_figures import validation_plots
from traffic_ca.tables.text import TEXT
from traffic_ca.version import __version__

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

ASSETS = ("page.html", "page.css", "map.js", "gestures.js", "page.js")

# Shown with a link's flows. The user's other columns stay out of a page that is made to be mailed.
LINK_VALUES = {
    "volume_capacity": "Volume / capacity",
    "time": "Time",
    "cost": "Cost",
    "free_flow_time": "Free-flow time",
    "capacity": "Capacity",
    "length": "Length",
    "toll": "Toll",
    "preload": "Preload",
    "first_best_toll": "First-best toll",
    "link_type": "Type",
}


def render_page(
    subject: Run | Diff,
    unnamed: str = "Traffic assignment",
    /,
    *,
    title: str | None = None,
    background: "GeoDataFrame | None" = None,
    left_hand: bool = False,
) -> bytes:
    """The HTML report. `unnamed` is the heading of a run with neither a `title` nor a scenario's name."""
    subject = replace(subject, links=subject.links.reset_index(drop=True))
    content = diff_content(subject) if isinstance(subject, Diff) else run_content(subject, unnamed)
    layout, bands = lay_out(subject.links, background, left_hand), bands_of(subject)
    plots = plots_of(subject, background, left_hand) | validation_plots(subject, background, left_hand)
    assets = {name: (files(__package__) / "assets" / name).read_text("utf-8") for name in ASSETS}
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.from_string(assets["page.html"]).render(
        title=title or content.title,
        content=content,
        in_parts={name for part in content.parts for name in part.plots},
        bands=bands,
        note=layout.note,
        plots={name: b64encode(render(plot, "svg")).decode() for name, plot in plots.items()},
        data={"map": _map_data(layout, bands, subject.summary["length_unit"]), "links": _link_data(subject)},
        assets=assets,
        version=__version__,
    )
    return page.encode(errors="replace")


def _flat(points: np.ndarray, decimals: int = 6) -> list[float]:
    return points.round(decimals).ravel().tolist()


def _map_data(layout: MapLayout, bands: Bands, length_unit: str | None) -> dict[str, Any]:
    unit, metres = scale_bar_unit(length_unit)
    return {
        "points": _flat(layout.points),
        "sideways": _flat(layout.sideways, 2),
        "starts": layout.starts.tolist(),
        "nodes": [[name, *_flat(point)] for name, point in layout.nodes.items()],
        "size": layout.size,
        "widest": layout.widest,
        "share": _flat(bands.size / bands.largest, 3),
        "shade": bands.shade.tolist(),
        "shades": [asdict(shade) for shade in bands.shades],
        "samples": [{"size": size, "share": size / bands.largest} for size in bands.samples],
        "names": bands.names.tolist(),
        "labelled": bands.labelled().tolist(),
        "background": {
            "colour": WATER,
            "areas": [[_flat(ring) for ring in rings] for rings in layout.areas],
            "lines": [_flat(line) for line in layout.lines],
        },
        "ground": {"unit": unit, "length": layout.metres / metres} if layout.metres else None,
    }


def _link_data(subject: Run | Diff) -> dict[str, Any]:
    """The values that a click on a link shows, stored by column to keep the page small."""
    links = subject.links
    suffixes = ("_a", "_b", "_change") if isinstance(subject, Diff) else ("",)
    values = []
    for name, label in _labels(subject).items():
        columns = [links[name + suffix] for suffix in suffixes if name + suffix in links]
        if len(columns) < len(suffixes):  # it describes the link, and was not compared
            columns = [links[name]] if name in links and links[name].dropna().ne(0).any() else []
        if columns:
            values.append({"label": label, "columns": [_cells(column) for column in columns]})
    return {
        "ids": link_ids(links).tolist(),
        "tails": links.from_node.astype(TEXT).tolist(),
        "heads": links.to_node.astype(TEXT).tolist(),
        "headings": ["Before", "After", "Change"] if isinstance(subject, Diff) else [],
        "values": values,
    }


def _labels(subject: Run | Diff) -> dict[str, str]:
    """What a click on a link shows: each column's name, without a diff's suffix, and its label."""
    if isinstance(subject, Diff):
        columns = subject.links.columns.astype(TEXT)
        flows = columns.str.extract(r"^(flow_.+)_change$", expand=False).dropna()
        others = {"status": "Status", "flow_noise": "Noise of the change in flow"}
    else:
        flows = class_flows(subject)
        others = {
            f"select_{name}": f"Select link: {name}" for name in subject.summary["options"]["select_link"]
        }
    others |= SENSITIVITY_LABELS if has_sensitivities(subject) else {}
    of_classes = {name: f"Flow: {name.removeprefix('flow_')}" for name in flows}
    return {"flow": "Flow"} | of_classes | LINK_VALUES | others


def _cells(column: pd.Series) -> list[float | str | None]:
    if not pd.api.types.is_float_dtype(column):
        return column.astype(TEXT).fillna("–").tolist()
    numbers = column.to_numpy(float, na_value=np.nan).round(4)
    return [number if math.isfinite(number) else None for number in numbers.tolist()]
