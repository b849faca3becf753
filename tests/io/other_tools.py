"""One small model, as each tool writes it.

Roads of one minute join the nodes 1-2, 2-3 and 2-4, and one of two minutes 4-3. Cars may use neither the
path 1-3 nor the turn 1 → 2 → 3, so they take four minutes from 1 to 3, by way of 4.
"""

import sqlite3
import struct
import zipfile
from contextlib import closing

import numpy as np
import shapely

VISUM_NET = """$VISION
* Table: Version block
$VERSION:VERSNR;FILETYPE;LANGUAGE;UNIT
10.000;Net;ENG;KM

$TSYS:CODE;NAME;TYPE
B;Bus;PuT
C;Car;PrT
H;Lorry;PrT
W;Walk;PuTWalk

$NODE:NO;XCOORD;YCOORD
1;0.0;0.0
2;1000.0;0.0
3;2000.0;0.0
4;1000.0;1000.0

$ZONE:NO;XCOORD;YCOORD
1;-100.0;0.0
2;2100.0;0.0

$LINKTYPE:NO;VMAX_PRTSYS(C);VMAX_PRTSYS(H)
0;200km/h;30km/h

$LINK:NO;FROMNODENO;TONODENO;NAME;TYPENO;TSYSSET;LENGTH;NUMLANES;CAPPRT;V0PRT
1;1;2;High Street;0;B,C,H;1.000km;2;900;60km/h
1;2;1;High Street;0;;1.000km;0;0;0km/h
2;2;3;;0;C,H;1.000km;1;900;60km/h
3;2;4;;0;C,H;1.000km;1;900;60km/h
4;4;3;;0;C,H;1.500km;1;900;45km/h
4;3;4;;0;C,H;1.500km;1;900;45km/h
5;1;3;;0;W;2.000km;0;0;4km/h

$LINKPOLY:FROMNODENO;TONODENO;INDEX;XCOORD;YCOORD
3;4;2;1500.0;1000.0
3;4;1;2000.0;500.0

$TURN:FROMNODENO;VIANODENO;TONODENO;TSYSSET;CAPPRT;T0PRT
1;2;3;B,H;99999;0s
1;2;4;B,C,H;99999;0s

$CONNECTOR:ZONENO;NODENO;DIRECTION;TSYSSET;LENGTH;T0_TSYS(C);T0_TSYS(H)
1;1;O;C,H;0.100km;30s;60s
1;1;D;C,H;0.100km;30s;60s
2;3;D;C,H;0.100km;1min 30s;60s
"""
VISUM_DMD = """$VISION
$VERSION:VERSNR;FILETYPE;LANGUAGE;UNIT
10.000;Demand;ENG;KM

$MATRIX:NO;CODE;NAME;MATRIXTYPE
1;AM;Morning;Demand
2;T0;Times;Skim

$MATRIXSINGLELISTITEM:MATRIXNO;FROMNO;TONO;VALUE
1;1;2;100.5
1;2;1;49.5
2;1;2;6.0
"""
VISUM_O = '$O;D2\n* From  To\n7.00 8.00\n* Factor\n0.10\n1 2 1005.0\n2 1 495.0\n$NAMES\n1 "A"\n2 "B"\n'
VISUM_V = "$VM\n* Mode\n4\n7.00 8.00\n1.00\n* Zones\n2\n1 2\n* Obj 1\n0 100.5\n49.5\n-\n"

EMME_BASE = """c A small network
t nodes init
a* 1 0.0 0.0 0 0 0 0001
a 2 1000.0 0.0 0 0 0 'B 2'
a* 3 2000.0 0.0 0 0 0 0003
a 4 1000.0 1000.0
t links init
c From To Length Modes Typ Lan VDF Data1 Data2 Data3
a 1 2 1.0 cbC 1 2.0 1 0 60 450
a 2 3 1.0 cb 1 1.0 1 0 60 900
a 2 4 1.0 c 1 1.0 1 0 60 900
a 4 2 1.0 c 1 1.0 1 0 60 900
a 4 3 1.5 c 2 1.0 1 0 45 900
a 1 3 .5 wC 3 0.0 0 0 0 0
"""
EMME_TURNS = "t turns init\na 2 1 3 0 0 0 0\na 2 1 4 -1 0 0 0\n"
EMME_SHAPES = "t linkvertices\nr 4 3\na 4 3 1 1500.0 1000.0\na 4 3 2 2000.0 500.0\n"
EMME = EMME_BASE + EMME_TURNS + EMME_SHAPES
EMME_FUNCTIONS = (
    "t functions\na fd1 =(length * 60 / ul2) * (1 + (volau /\n   (lanes * ul3)) ^ 4)\na ft1 =us1\n"
)
EMME_MATRIX = "t matrices\nd matrix=mf01\na matrix=mf01 auto 0 'AM trips'\n 1 1:0 2:100.5\n 2 1: 49.5\n"
EMME_FIELDS = {"columns": {"speed": "ul2", "capacity": "ul3"}, "capacity_per": "lane"}

MATSIM = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE network SYSTEM "network_v2.dtd">
<network>
<attributes><attribute name="coordinateReferenceSystem" class="String">EPSG:25832</attribute></attributes>
<nodes>
<node id="1" x="0.0" y="0.0"/> <node id="2" x="1200.0" y="0.0"/>
<node id="3" x="2400.0" y="0.0"/> <node id="4" x="1200.0" y="1200.0"/>
</nodes>
<links capperiod="01:00:00">
<link id="a" from="1" to="2" length="1200.0" freespeed="20.0" capacity="900" permlanes="2" modes="car,bus">
<attributes><attribute name="type" class="java.lang.String">primary</attribute>
<attribute name="disallowedNextLinks" class="x">{"car":[["b"]]}</attribute></attributes>
</link>
<link id="b" from="2" to="3" length="1200.0" freespeed="20.0" capacity="900" permlanes="1" modes="car,bus"/>
<link id="c" from="2" to="4" length="1200.0" freespeed="20.0" capacity="900" permlanes="1"/>
<link id="d" from="4" to="3" length="1800.0" freespeed="15.0" capacity="900" permlanes="1" modes="car"/>
<link id="e" from="1" to="3" length="2400.0" freespeed="Infinity" capacity="900" permlanes="1" modes="pt"/>
</links>
</network>
"""


def osm_text(nodes, ways, relations=()):
    """`nodes` maps ids to x, y and perhaps tags; `ways` to nodes and tags. A relation is members, tags."""

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()) + "\n"

    parts = ['<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n']
    for node, (x, y, *tags) in nodes.items():
        parts.append(f'<node id="{node}" lon="{x}" lat="{y}">{tagged(dict(*tags))}</node>')
    for way, (refs, tags) in ways.items():
        parts += [f'<way id="{way}">', *(f'<nd ref="{ref}"/>' for ref in refs), tagged(tags), "</way>"]
    for number, (members, tags) in enumerate(relations, 1):
        listed = (f'<member role="{role}" type="{kind}" ref="{ref}"/>' for role, kind, ref in members)
        parts += [f'<relation id="{number}">', *listed, tagged({"type": "restriction"} | tags), "</relation>"]
    return "".join(parts) + "</osm>\n"


def turn(start, node, end):
    return [("from", "way", start), ("via", "node", node), ("to", "way", end)]


KM = 0.0089932  # degrees along the equator or a meridian
OSM_NODES = {1: (0, 0), 2: (KM, 0), 3: (2 * KM, 0), 4: (KM, KM), 5: (2 * KM, KM)}
STREET = {"highway": "primary", "oneway": "yes", "maxspeed": "60"}
OSM_WAYS = {
    12: ([1, 2], STREET),
    23: ([2, 3], STREET),
    24: ([2, 4], STREET),
    43: ([4, 5, 3], STREET),
    13: ([1, 3], {"highway": "footway"}),
}
OSM = osm_text(OSM_NODES, OSM_WAYS, [(turn(12, 2, 23), {"restriction": "no_straight_on"})])


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def emme_package(folder, **members):
    files = {"base.211": EMME_BASE, "turns.231": EMME_TURNS, "shapes.251": EMME_SHAPES}
    return zipped(folder / "model.nwp", files | {"functions.411": EMME_FUNCTIONS} | members)


def emme_binary(cells=((0, 100.5), (49.5, 0)), zones=(1, 2, 1, 2), kind=1, dtype="<f4"):
    header = struct.pack("<6I", 0xC4D4F1B2, 1, kind, 2, *np.shape(cells))
    return header + np.array(zones, "<i4").tobytes() + np.array(cells, dtype).tobytes()


def aem(zones=(1, 2), **cores):
    """AequilibraE's own matrix format."""
    header = struct.pack("<BBQIBBBB164x", 1, 0, len(zones) ** 2, len(zones), len(cores), 1, 1, 8)
    names = np.array(list(cores), "S50").tobytes() + np.array(["taz"], "S20").tobytes()
    return (
        header
        + names
        + np.array(zones, "<u8").tobytes()
        + np.dstack(list(cores.values())).astype("<f8").tobytes()
    )


def spatialite(shape):
    box = struct.pack("<BBi4d", 0, 1, 32631, *shape.bounds)
    return box + b"|" + shapely.to_wkb(shape, byte_order=1)[1:] + b"\xfe"


def aequilibrae_project(folder):
    """AequilibraE has no turn bans, so the road 2-3 is one-way the other way."""
    places = {1: (0, 0), 2: (1000, 0), 3: (2000, 0), 4: (1000, 1000)}
    roads = [(1, 2, 0, 1000, "ct", 60, 30), (2, 3, -1, 1000, "ct", None, 60), (2, 4, 1, 1000, "c", 60, None)]
    roads += [(4, 3, 1, 1500, "c", 45, None), (1, 3, 0, 2000, "w", None, None)]
    (folder / "matrices").mkdir(parents=True)
    (folder / "matrices" / "demand.aem").write_bytes(aem((1, 3), cars=[[0, 100], [0, 0]]))
    with closing(sqlite3.connect(folder / "project_database.sqlite")) as database, database:
        database.executescript(
            "pragma journal_mode = wal; create table modes (mode_id); create table link_types (link_type);"
            "create table nodes (ogc_fid integer primary key, node_id, is_centroid, geometry);"
            "create table links (link_id, a_node, b_node, direction, distance numeric, modes, speed_ab,"
            " speed_ba, geometry, name numeric, capacity_ab, capacity_ba, travel_time_ab, travel_time_ba)"
        )
        for node, place in places.items():
            row = node, node % 2, spatialite(shapely.Point(place))
            database.execute("insert into nodes values (null, ?, ?, ?)", row)
        for link, road in enumerate(roads, 1):
            line = spatialite(shapely.LineString([places[road[0]], places[road[1]]]))
            database.execute(
                f"insert into links values ({'?, ' * 9}'Main', 900, 800, null, null)", (link, *road, line)
            )
    return folder
