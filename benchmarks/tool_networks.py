"""A grid of two-way roads, written as each of the other tools would. `reading.py` reads them."""

import math
import sqlite3
import struct
from contextlib import closing

SPACING = 0.002  # degrees


def grid(links):
    """The nodes as id, x and y, and the roads as id and two nodes, for about this many one-way links."""
    side = round(math.sqrt(links / 4))
    nodes = [(1 + k, k % side * SPACING, k // side * SPACING) for k in range(side**2)]
    ends = [(k, k + 1) for k in range(1, side**2) if k % side]
    ends += [(k, k + side) for k in range(1, side**2 - side + 1)]
    return nodes, [(number, *pair) for number, pair in enumerate(ends, 1)]


def both_ways(roads):
    return [(number, *pair) for number, a, b in roads for pair in ((a, b), (b, a))]


def visum(nodes, roads, path):
    lines = ["$VISION", "$NODE:NO;XCOORD;YCOORD", *(f"{node};{x:.4f};{y:.4f}" for node, x, y in nodes)]
    lines.append("$LINK:NO;FROMNODENO;TONODENO;TSYSSET;LENGTH;CAPPRT;V0PRT")
    lines += [f"{n};{a};{b};B,C;0.{200 + n % 700}km;900;50km/h" for n, a, b in both_ways(roads)]
    lines.append("$TURN:FROMNODENO;VIANODENO;TONODENO;TSYSSET;CAPPRT;T0PRT")
    lines += [f"{a};{b};{a};;99999;0s" for _, a, b in both_ways(roads)]
    path.write_text("\n".join(lines))


def emme(nodes, roads, path):
    lines = ["t nodes", *(f"a {node} {x:.4f} {y:.4f} 0 0 0" for node, x, y in nodes), "t links"]
    path.write_text("\n".join(lines + [f"a {a} {b} 0.2 cb 1 1.0 1 0 50 900" for _, a, b in both_ways(roads)]))


def matsim(nodes, roads, path):
    lines = ["<network><nodes>", *(f'<node id="{node}" x="{x:.4f}" y="{y:.4f}"/>' for node, x, y in nodes)]
    values = 'length="200.0" freespeed="13.9" capacity="900.0" permlanes="1.0" modes="car"'
    lines.append("</nodes><links>")
    lines += [f'<link id="{a}_{b}" from="{a}" to="{b}" {values}/>' for _, a, b in both_ways(roads)]
    path.write_text("\n".join([*lines, "</links></network>"]))


def osm(nodes, roads, path):
    lines = [
        '<osm version="0.6">',
        *(f'<node id="{node}" lon="{x:.4f}" lat="{y:.4f}"/>' for node, x, y in nodes),
    ]
    tag = '<tag k="highway" v="residential"/>'
    lines += [f'<way id="{n}"><nd ref="{a}"/><nd ref="{b}"/>{tag}</way>' for n, a, b in roads]
    path.write_text("\n".join([*lines, "</osm>"]))


def aequilibrae(nodes, roads, path):
    def shape(kind, body):
        return struct.pack("<BBi4dci", 0, 1, 4326, 0, 0, 0, 0, b"|", kind) + body + b"\xfe"

    point = {node: struct.pack("<2d", x, y) for node, x, y in nodes}
    path.unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(
            "create table modes (mode_id); create table link_types (link_type);"
            "create table nodes (node_id, geometry); create table links (link_id, a_node, b_node, geometry,"
            " direction, distance, modes, speed_ab, speed_ba, capacity_ab, capacity_ba)"
        )
        database.executemany("insert into nodes values (?, ?)", ((n, shape(1, point[n])) for n in point))
        database.executemany(
            "insert into links values (?, ?, ?, ?, 0, 200, 'ct', 50, 50, 900, 900)",
            ((n, a, b, shape(2, struct.pack("<i", 2) + point[a] + point[b])) for n, a, b in roads),
        )


WRITERS = {"Visum": visum, "Emme": emme, "MATSim": matsim, "OpenStreetMap": osm, "AequilibraE": aequilibrae}
OPTIONS = {"Emme": {"columns": {"speed": "ul2", "capacity": "ul3"}, "capacity_per": "lane"}}
