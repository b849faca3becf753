"""Damaged GMNS folders and GeoJSON files are read or refused, and what is read can be checked."""

import json
import random
import re

import pytest

import traffic_ca as tca
from traffic_ca.checks import doubts

GMNS = {
    "link.csv": "link_id,from_node_id,to_node_id,directed,geometry_id,dir_flag,"
    "length,capacity,free_speed,lanes\n"
    "1,1,2,true,1,-1,1.25,1800,50,2\n2,2,3,false,,1,0.5,900,40,1\n",
    "node.csv": "node_id,x_coord,y_coord,node_type,zone_id\n1,0,0,centroid,10\n2,1250,0,,\n3,1750,0,,20\n",
    "config.csv": "long_length,speed,crs,period_hours,u_turns\nkm,kph,32631,2,ban\n",
    "geometry.csv": 'geometry_id,geometry\n1,"LINESTRING (1250 0, 0 0)"\n',
    "movement.csv": "node_id,ib_link_id,ob_link_id,penalty,allowed_uses\n2,1,2,12,all\n",
    "use_group.csv": 'use_group,uses\nall,"auto, all"\n',
}
FEATURE = {
    "properties": {"time": 1, "capacity": 5},
    "geometry": {"type": "LineString", "coordinates": [[0, 0], [1, 0]]},
}
GEOJSON = {"a.json": json.dumps({"crs": {"properties": {"name": "EPSG:4326"}}, "features": [FEATURE] * 2})}
JUNK = [
    "",
    "0",
    "-1",
    "2",
    "inf",
    "NULL",
    "1e308",
    "x",
    "true",
    "{",
    '"',
    "9" * 30,
    "null",
    "[]",
    "{}",
    ",",
    "\n",
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("files", "source"), [(GMNS, ""), (GEOJSON, "a.json")])
def test_damage_never_ends_in_a_crash(tmp_path, files, source):
    outcomes = set()
    for seed in range(30):
        chance = random.Random(seed)
        damaged = chance.choice(list(files))
        parts = re.split(r"([,\n:\[\]{}])", files[damaged])
        parts[chance.choice([n for n in range(0, len(parts), 2) if parts[n].strip()])] = chance.choice(JUNK)
        for name, text in (files | {damaged: "".join(parts)}).items():
            (tmp_path / name).write_text(text)
        try:
            doubts(tca.read_network(tmp_path / source))
            outcomes.add("read")
        except tca.InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
