"""Make the example town: `python networks/make_town.py` rewrites networks/town, the same every time.

Streets are drawn on a plan of columns and rows, with the river along row 0. `place` bends that plan
onto the ground, so that the streets near the river follow it.
"""

from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

import traffic_ca as tca
from traffic_ca.io.tntp.writing import write_links, write_nodes, write_trips

CRS = "EPSG:32631"
CENTRE = np.array([500_000, 6_050_000])  # in the North Sea, so that no real town is mistaken for it
BLOCK = 340  # metres between streets
PEAK_TRIPS = 11_500

# Speed in km/h, and capacity in cars per hour and direction.
ROAD_CLASSES = {
    "bypass": (90, 1900),
    "arterial": (50, 1400),
    "collector": (40, 900),
    "local": (30, 500),
    "connector": (20, 5000),
}
# Name, column, road class and capacity.
BRIDGES = [
    ("Mill Bridge", -5, "collector", 700),
    ("Old Bridge", -1, "arterial", 1200),
    ("Station Bridge", 3, "arterial", 1200),
    ("Bypass Viaduct", 8, "bypass", 1500),
]
# Name, road class and the corners of its course on the plan.
MAIN_ROADS = [
    ("Eastern Bypass", "bypass", [(-1, 7), (2, 7), (4, 6.6), (6, 5.5), (7.4, 4), (8, 2), (8, 1)]),
    ("Southern Bypass", "bypass", [(8, -1), (7.7, -2.5), (6.5, -4.2), (5, -5.3), (3, -6), (-1, -6)]),
    ("North Road", "arterial", [(-1, 8), (-1, 3)]),
    ("High Street", "arterial", [(-1, 3), (-1, 1)]),
    ("South Road", "arterial", [(-1, -1), (-1, -7)]),
    ("Station Road", "arterial", [(3, 1), (3, 5), (4, 6.6)]),
    ("Foundry Road", "arterial", [(3, -1), (3, -6)]),
    ("West Road", "arterial", [(-9, 4), (-6, 3), (-1, 3)]),
    ("Market Street", "arterial", [(-1, 3), (6, 3), (7.4, 4), (9, 5)]),
    ("Abbey Road", "collector", [(-8, -4), (-6, -3), (5, -3), (6.5, -4.2)]),
    ("Mill Lane", "collector", [(-5, 1), (-5, 4), (-4, 5)]),
    ("Weir Road", "collector", [(-5, -1), (-5, -3)]),
    ("Park Avenue", "collector", [(-4, 5), (3, 5)]),
    ("North Quay", "collector", [(-7, 1), (8, 1)]),
    ("South Quay", "collector", [(-7, -1), (8, -1)]),
]
STREET_NAMES = """Alder Ash Beech Birch Cedar Chapel Cherry Church Cooper Elm Fern Garden Hazel Heron Holly
    Ivy Kiln Larch Linden Maple Meadow Oak Orchard Poplar Rowan School Tanner Willow"""
# Zones inside the town, at the middle of a block: column, row, homes and jobs as relative weights.
DISTRICTS = [
    (-1.5, 1.5, 2, 14), (0.5, 2.5, 2, 16), (2.5, 1.5, 2, 10), (-3.5, 2.5, 6, 3), (-5.5, 1.5, 5, 2),
    (-4.5, 3.5, 6, 1), (-2.5, 4.5, 7, 2), (0.5, 4.5, 7, 2), (2.5, 3.5, 5, 4), (4.5, 3.5, 4, 3),
    (5.5, 1.5, 2, 8), (-0.5, -1.5, 5, 5), (-3.5, -1.5, 7, 2), (-5.5, -2.5, 6, 1), (-2.5, -3.5, 8, 1),
    (0.5, -3.5, 8, 2), (1.5, -2.5, 7, 2), (3.5, -3.5, 4, 6), (4.5, -1.5, 3, 8), (-1.5, -4.5, 5, 1),
]  # fmt: skip
# Zones that stand for the world outside, each beyond the end of a main road.
GATES = [(-1, 8, 9, 9), (9, 5, 10, 12), (-1, -7, 14, 9), (-8, -4, 4, 2), (-9, 4, 5, 3)]


def place(column, row):
    """The point on the ground, in metres, of a point on the plan."""
    column, row = np.asarray(column, float), np.asarray(row, float)
    meander = 300 * np.sin(0.52 * column + 0.9) + 45 * column
    x = BLOCK * column + 110 * np.sin(0.55 * row + 0.35 * column) - 22 * row + 2.2 * column * row**2 / 3
    y = BLOCK * (row - 0.42 * np.tanh(2 * row)) + meander * np.exp(-((row / 5) ** 2))
    return CENTRE + np.stack([x, y + 14 * row * np.sin(0.8 * column)], axis=-1)


def street_plan(rng):
    """The graph of two-way streets between points on the plan."""
    plan = nx.grid_2d_graph(range(-7, 8), range(-5, 7))
    plan.remove_nodes_from([(c, r) for c, r in plan if r == 0 or (c / 7.3) ** 2 + ((r - 0.3) / 5.9) ** 2 > 1])
    names = rng.permutation(STREET_NAMES.split())
    for (column, row), (_, other_row), street in plan.edges(data=True):
        name = f"{names[row + 5]} Street" if row == other_row else f"{names[column + 19]} Lane"
        street.update(name=name, link_type="local")
    for name, link_type, corners in MAIN_ROADS:
        for start, end in pairwise(corners):
            along_plan = (start[0] == end[0] or start[1] == end[1]) and link_type != "bypass"
            steps = int(np.abs(np.subtract(end, start)).max()) if along_plan else 1
            points = map(tuple, np.linspace(start, end, steps + 1).tolist())
            nx.add_path(plan, points, name=name, link_type=link_type)
    for name, column, link_type, capacity in BRIDGES:
        plan.add_edge((column, -1), (column, 1), name=name, link_type=link_type, capacity=capacity)

    local = [(a, b) for a, b, link_type in plan.edges(data="link_type") if link_type == "local"]
    for index in rng.permutation(len(local))[: len(local) // 2]:
        if min(plan.degree[end] for end in local[index]) > 2 and rng.random() < 0.62:
            plan.remove_edge(*local[index])
    return plan


def add_zones(plan):
    """Tie each zone to the streets, and give the zones' points in the order of their ids."""
    zones = []
    for column, row, *_ in DISTRICTS:
        zones.append((column, row))
        for side in (-0.5, 0.5):
            plan.add_edge(zones[-1], (column + side, row + side), name="", link_type="connector")
    for column, row, *_ in GATES:
        zones.append((column * 1.05, row * 1.05))
        plan.add_edge(zones[-1], (column, row), name="", link_type="connector")
    return zones


def network_tables(plan, zones, rng):
    points = zones + sorted(set(plan) - set(zones))
    node_id = {point: number for number, point in enumerate(points, start=1)}
    nudge = {}  # junctions of side streets stray furthest from the plan
    for point in points:
        quiet = all(street["link_type"] in ("local", "connector") for street in plan[point].values())
        nudge[point] = rng.normal(0, [0.15, 0.15] if quiet else [0.06, 0.02])

    links = []
    for a, b, street in plan.to_directed().edges(data=True):
        speed, capacity = ROAD_CLASSES[street["link_type"]]
        bridge = "capacity" in street
        course = np.linspace(a + nudge[a], b + nudge[b], 2 if bridge else 4)
        shape = shapely.LineString(place(*course.T).round())
        length = round(shape.length / 1000, 3)
        links.append(
            {
                "from_node": node_id[a],
                "to_node": node_id[b],
                "name": street["name"],
                "link_type": street["link_type"],
                "length": length,
                "free_flow_time": round(60 * length / speed, 3),
                "capacity": street.get("capacity", capacity),
                "alpha": 2.0 if bridge else 0.6,  # a bridge's delay includes the queues at its ends
                "geometry": shape,
            }
        )
    links = pd.DataFrame(links).sort_values(["from_node", "to_node"], ignore_index=True)
    links.insert(0, "link_id", links.index + 1)
    x, y = np.array([place(*(point + nudge[point])) for point in points]).round().astype(int).T
    nodes = pd.DataFrame({"node_id": node_id.values(), "x": x, "y": y})
    return links, nodes.assign(is_centroid=(nodes.node_id <= len(zones)).astype(int))


def gravity(leaving, arriving, total, reach):
    """Whole trips between the zones, which thin out by 1/e for every `reach` metres."""
    points = place(*np.array(DISTRICTS + GATES)[:, :2].T)
    distance = np.linalg.norm(points[:, None] - points, axis=-1)
    pull = np.outer(leaving, arriving) * np.exp(-distance / reach) * (distance > 0)
    trips = (total * pull / pull.sum()).round().astype(int)
    origin, destination = trips.nonzero()
    return pd.DataFrame({"origin": origin + 1, "destination": destination + 1, "trips": trips[trips > 0]})


def trip_ends(demand):
    """The trips that start and end in each zone."""
    sums = {"productions": "origin", "attractions": "destination"}
    ends = pd.DataFrame({name: demand.groupby(end).trips.sum() for name, end in sums.items()})
    return ends.rename_axis("zone").reset_index()


def made_up_counts(links, flow, rng):
    """The equilibrium flows with noise, on every bridge and on a sample of the other main roads.

    The bridges make a screenline for each direction. Every third of the others is held out of estimation.
    """
    bridge = links.name.isin([name for name, *_ in BRIDGES])
    sampled = links.link_type.isin(["bypass", "arterial", "collector"]) & (rng.random(len(links)) < 0.25)
    count = flow * rng.normal(1, 0.07, len(links)) + rng.normal(0, 2, len(links)) * np.sqrt(flow)
    heading = links.geometry.map(lambda line: "north" if line.coords[-1][1] > line.coords[0][1] else "south")
    other = ~bridge & sampled & (flow > 100)
    return links[["link_id"]].assign(
        count=count.round().astype(int),
        group=links.link_type.mask(bridge, "bridge"),
        screenline=("River " + heading + "bound").where(bridge),
        held_out=(other & (other.cumsum() % 3 == 0)).astype(int),
    )[bridge | other]


def river():
    columns = np.linspace(-9.6, 10.2, 80)
    banks = shapely.LineString(place(columns, 0 * columns)).buffer(75, cap_style="flat")
    return gpd.GeoDataFrame({"name": ["River Wren"]}, geometry=[shapely.set_precision(banks, 1)], crs=CRS)


def make_town(folder):
    rng = np.random.default_rng(7)
    plan = street_plan(rng)
    zones = add_zones(plan)
    links, nodes = network_tables(plan, zones, rng)
    homes, jobs = np.array(DISTRICTS + GATES)[:, 2:].T
    demand = gravity(homes + 0.15 * jobs, jobs + 0.15 * homes, PEAK_TRIPS, reach=9000)
    trucks = gravity(jobs, jobs, 0.04 * PEAK_TRIPS, reach=20_000)
    network = tca.Network(links, nodes, crs=CRS)
    flow = tca.assign(network, tca.Demand(demand), gap=1e-12).links.flow.to_numpy()

    tables = {"links": links, "nodes": nodes, "demand": demand, "trucks": trucks}
    tables["trip_ends"] = trip_ends(demand)
    for name, table in (tables | {"counts": made_up_counts(links, flow, rng)}).items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    river().to_crs("EPSG:4326").to_file(folder / "river.geojson", COORDINATE_PRECISION=5)

    numbered = network.links.assign(link_type=[[*ROAD_CLASSES].index(name) + 1 for name in links.link_type])
    count = len(zones)
    write_links(numbered, folder / "town_net.tntp", zones=count, first_thru_node=count + 1, length_unit="km")
    write_nodes(nodes, folder / "town_node.tntp")
    write_trips(demand, folder / "town_trips.tntp", zones=count)


if __name__ == "__main__":
    make_town(Path(__file__).parent / "town")
