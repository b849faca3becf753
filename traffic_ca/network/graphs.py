"""Converting from and to NetworkX graphs, including those of OSMnx."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.network import osm
from traffic_ca.network.options import NetworkOptions
from traffic_ca.tables.faults import Source
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import SIZES, unit_name

if TYPE_CHECKING:
    import networkx as nx

_WEIGHT = re.compile(r"time|cost(_.*)?")


def read_graph(graph: "nx.Graph", options: NetworkOptions) -> tuple[Table, pd.DataFrame, NetworkOptions]:
    """A graph's edges and nodes as tables, and the options with which `Network` is to read them."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"The graph must be a NetworkX graph, not {type(graph).__name__}.")
    if not graph.number_of_edges():
        raise InputError("The graph has no edges.")
    options = {"crs": graph.graph.get("crs"), **options}
    columns = dict(options.get("columns") or {})
    edges, nodes = _edges(graph), _nodes(graph)
    warnings: list[str] = []
    if "highway" in edges and "length" in edges:
        if not graph.is_directed():
            raise InputError("An undirected OSMnx graph hides which way streets run. Pass the directed one.")
        options.setdefault("length_unit", "m")
        edges, warnings = _with_estimates(edges, columns, options.get("time_unit", "minutes"))
    if not graph.is_directed():
        edges = edges.rename(columns={"direction": "input_direction"}).assign(direction=0)
    elif not ("link_id" in edges and edges["link_id"].duplicated().any()):
        columns["direction"] = None  # an edge is one direction, whatever its attributes say
    labels = np.array(list(map("{} → {}".format, edges["from_node"], edges["to_node"])))
    links = Table(edges, Source("graph", labels, "edge"), warnings=tuple(warnings))
    return links, nodes, {**options, "columns": columns}


def _frame(ids: dict[str, Any], attributes: Any) -> pd.DataFrame:
    """A table of id columns and attributes. Lists become text with semicolons, which files can hold."""
    rows = [
        {
            name: ";".join(map(str, value)) if isinstance(value, list | set) else value
            for name, value in row.items()
        }
        for row in attributes
    ]
    frame = pd.DataFrame(rows).rename(columns={name: f"input_{name}" for name in ids})
    keys = pd.DataFrame({name: pd.Series(list(values)) for name, values in ids.items()})
    return pd.concat([keys, frame], axis=1)


def _edges(graph: "nx.Graph") -> pd.DataFrame:
    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    *ids, attributes = zip(*edges, strict=True)
    frame = _frame(dict(zip(["from_node", "to_node", "key"], ids, strict=False)), attributes)
    if "geometry" in frame and not graph.is_directed():
        starts = (_position(graph.nodes[node]) for node in ids[0])
        frame["geometry"] = list(map(_starting_at, frame["geometry"], starts))
    return frame


def _nodes(graph: "nx.Graph") -> pd.DataFrame:
    attributes = ({**data, **_position(data)} for _, data in graph.nodes(data=True))
    return _frame({"node_id": graph.nodes}, attributes).drop(columns="pos", errors="ignore")


def _position(attributes: dict[str, Any]) -> dict[str, Any]:
    if "x" in attributes and "y" in attributes:
        return {"x": attributes["x"], "y": attributes["y"]}
    pos = attributes.get("pos")
    return dict(zip("xy", pos, strict=False)) if isinstance(pos, tuple | list | np.ndarray) else {}


def _starting_at(shape: Any, start: dict[str, Any]) -> Any:
    """The shape, reversed if it is drawn towards `start`. NetworkX lists undirected edges from either end."""
    import shapely

    if not isinstance(shape, shapely.LineString) or shape.is_empty or len(start) < 2:
        return shape
    is_backward = shape.project(shapely.Point(start["x"], start["y"]), normalized=True) > 0.5
    return shape.reverse() if is_backward else shape


def _with_estimates(
    edges: pd.DataFrame, columns: dict[str, Any], time_unit: str
) -> tuple[pd.DataFrame, list[str]]:
    """The edges with the times, capacities and types that an OSMnx graph lacks, and warnings about them."""
    estimates = osm.estimates(edges)
    hours = estimates.pop("seconds") / 3600
    estimates["free_flow_time"] = hours / SIZES["time"][unit_name("time", time_unit)]
    warnings = []
    if shut := estimates["closed"].sum():
        warnings.append(f"{shut:,} edges are paths or others that cars may not use. They are closed.")
    else:
        del estimates["closed"]
    for role in estimates:
        if (name := columns.get(role)) and name not in edges:
            continue  # a mistyped name is the network's to refuse
        given = edges.get(name or role, pd.Series(np.nan, edges.index))
        if role == "capacity" and given.isna().any():
            warnings.append(
                f"{given.isna().sum():,} edges have no capacity, and get a default by road class and lanes. "
                "Give them a capacity attribute to use your own."
            )
        edges[name or role] = given.astype(object).where(given.notna(), estimates[role]).infer_objects()
    return edges, warnings


def to_networkx(links: pd.DataFrame) -> "nx.MultiDiGraph":
    """A graph with an edge for each row, and its columns as attributes.

    Edges that came from a multigraph keep their keys. With shapes, the nodes get x and y. A closed link's
    time and cost are infinite, so that no shortest path takes it.
    """
    from traffic_ca.network.savable_graph import SavableGraph  # it loads NetworkX, which few runs need

    graph = SavableGraph()
    table = pd.DataFrame(links)
    if "closed" in table:
        weights = [name for name in table if _WEIGHT.fullmatch(str(name)) and table[name].dtype.kind == "f"]
        table = table.assign(**{name: table[name].mask(table["closed"], np.inf) for name in weights})
    tails, heads = table.pop("from_node").tolist(), table.pop("to_node").tolist()
    keys = [None] * len(table)
    if "key" in table and not links[links["key"].notna()].duplicated(["from_node", "to_node", "key"]).any():
        keys = [None if pd.isna(key) else key for key in table.pop("key").tolist()]
    edges = zip(tails, heads, keys, table.to_dict("records"), strict=True)
    graph.add_edges_from(sorted(edges, key=lambda edge: edge[2] is None))  # added links take the free keys
    if crs := getattr(links, "crs", None):
        graph.graph["crs"] = crs
    if "geometry" in table:
        import shapely

        for tail, head, shape in zip(tails, heads, table["geometry"], strict=True):
            if isinstance(shape, shapely.Geometry) and not shape.is_empty:
                first, last = shapely.get_coordinates(shape)[[0, -1]].tolist()
                graph.add_node(tail, x=first[0], y=first[1])
                graph.add_node(head, x=last[0], y=last[1])
    return graph
