"""Writing TNTP. Ids must already be whole numbers, with the zones first: 1 to `zones`."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import pandas as pd

from traffic_ca.io.tntp.network import COLUMNS

_HEADINGS = "init_node term_node capacity length free_flow_time b power speed toll link_type"
_ENTRIES_A_LINE = 5


def write_links(
    links: pd.DataFrame,
    path: str | PathLike[str],
    *,
    zones: int,
    first_thru_node: int,
    toll_weight: float | None = None,
    distance_weight: float | None = None,
    length_unit: str | None = None,
    time_unit: str = "minutes",
) -> None:
    """Write a network's links. A speed or link_type that is not a number becomes 0."""
    rows = links.reindex(columns=COLUMNS)
    for name in ("speed", "link_type"):
        rows[name] = pd.to_numeric(rows[name], errors="coerce").fillna(0).convert_dtypes()
    rows["capacity"] = rows["capacity"].fillna(1.0)  # it is empty only where it has no effect
    length = f"length ({length_unit})" if length_unit else "length"
    tags = {
        "NUMBER OF ZONES": zones,
        "NUMBER OF NODES": max(zones, rows["from_node"].max(), rows["to_node"].max()),
        "FIRST THRU NODE": first_thru_node,
        "NUMBER OF LINKS": len(rows),
        "TOLL FACTOR": toll_weight,
        "DISTANCE FACTOR": distance_weight,
        "ORIGINAL HEADER": f"~ from to capacity {length} fftt ({time_unit}) B power speed toll type",
    }
    headings = "\t".join(["~", *_HEADINGS.split(), ";"])
    _write(path, f"{_header(tags)}{headings}\n", rows, indent="\t")


def write_nodes(nodes: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write the nodes that have coordinates."""
    _write(path, "Node\tX\tY\t;\n", nodes[["node_id", "x", "y"]].dropna())


def write_trips(trips: pd.DataFrame, path: str | PathLike[str], *, zones: int) -> None:
    """Write a frame of origin, destination and trips. Every zone gets its Origin line."""
    tags = {"NUMBER OF ZONES": zones, "TOTAL OD FLOW": float(trips["trips"].sum())}
    trips = trips.sort_values(["origin", "destination"])
    destination, volume = trips["destination"].to_numpy(), trips["trips"].to_numpy(float)
    starts = trips["origin"].searchsorted(range(1, zones + 2))
    with Path(path).open("w", encoding="utf-8", newline="\n") as file:
        file.write(_header(tags))
        for origin in range(1, zones + 1):
            rows = slice(starts[origin - 1], starts[origin])
            entries = list(map("{} : {};".format, destination[rows].tolist(), volume[rows].tolist()))
            lines = (entries[at : at + _ENTRIES_A_LINE] for at in range(0, len(entries), _ENTRIES_A_LINE))
            file.write(f"Origin {origin}\n" + "".join(f"\t{' '.join(line)}\n" for line in lines) + "\n")


def _header(tags: Mapping[str, object]) -> str:
    lines = [f"<{tag}> {value}\n" for tag, value in tags.items() if value is not None]
    return "".join(lines) + "<END OF METADATA>\n\n"


def _write(path: str | PathLike[str], header: str, rows: pd.DataFrame, indent: str = "") -> None:
    with Path(path).open("w", encoding="utf-8", newline="\n") as file:
        file.write(header)
        file.writelines(indent + "\t".join(map(str, row)) + "\t;\n" for row in rows.itertuples(index=False))
