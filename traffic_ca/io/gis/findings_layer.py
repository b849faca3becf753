"""The faults and warnings of `check` as a map layer: a line for each link, and a point for each node."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import Finding
from traffic_ca.io.files.manifest import replacing
from traffic_ca.io.gis.geopackage import write_layer
from traffic_ca.network.distances import node_points
from traffic_ca.network.network import Network

_COLUMNS = ["severity", "kind", "link_id", "node_id", "message", "geometry"]


def write_findings(
    faults: Sequence[Finding], doubts: Sequence[Finding], network: Network | None, out: Path
) -> Path:
    """Write `out` if it names a .gpkg file, and otherwise findings.gpkg in that folder."""
    import geopandas as gpd

    path = out if out.suffix.lower() == ".gpkg" else out / "findings.gpkg"
    places = _Places(network) if network is not None else None
    rows = [
        {"severity": severity, "kind": finding.kind, "message": finding.message, **place}
        for severity, findings in (("fault", faults), ("doubt", doubts))
        for finding in findings
        for place in (places and list(places.of(finding))) or [{}]
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS, dtype=object)
    shapes = table.pop("geometry")
    crs = None if network is None else network.crs
    layer = gpd.GeoDataFrame(table, geometry=np.where(shapes.isna(), None, shapes), crs=crs)
    with replacing(path.parent, kind=f"check to {path.name}") as staging:
        write_layer(layer, staging / path.name, "findings")
    return path


class _Places:
    """Finds the shapes of the links and nodes that a fault or warning concerns."""

    def __init__(self, network: Network) -> None:
        import shapely

        self.network = network
        shapes = network.shapes()
        self.lines = np.full(len(network.links), None) if shapes is None else shapes
        self.lines[((network.tail < 0) | (network.head < 0)) & ("geometry" not in network.links)] = None
        points = node_points(network)
        self.points = np.where(np.isfinite(points).all(axis=1), shapely.points(points), None)

    def of(self, finding: Finding) -> Iterator[dict[str, Any]]:
        link_ids = self.network.links["link_id"].array
        for row in finding.links:
            yield {"link_id": link_ids[row], "geometry": self.lines[row]}
        for node_id, row in zip(finding.nodes, self.network.node_rows(finding.nodes), strict=True):
            yield {"node_id": node_id, "geometry": self.points[row] if row >= 0 else None}
