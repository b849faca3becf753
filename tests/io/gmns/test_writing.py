"""What `convert --to gmns` writes, as other tools see it."""

import json
from pathlib import Path

import pandas as pd
import pytest

from traffic_ca import read_network
from traffic_ca.io.convert import convert

TOWN = Path(__file__).parents[3] / "networks" / "town"


def converted(folder, length_unit=None, **columns):
    """Two links, the second with a turn penalty, between the zones 7 and 9."""
    links = {"from_node": [1, 2], "to_node": [2, 3], "free_flow_time": [2, 3], "capacity": 900} | columns
    pd.DataFrame(links).to_csv(folder / "links.csv", index=False)
    (folder / "nodes.csv").write_text(
        "node_id,x,y,zone_id,ctrl_type\n1,0,0,7,\n2,900,0,,lights\n3,900,900,9,\n"
    )
    (folder / "turns.csv").write_text("from_link,to_link,penalty\n1,2,0.5\n")
    (folder / "od.csv").write_text("origin,destination,trips\n7,9,10\n")
    files = {name: folder / f"{name}.csv" for name in ("nodes", "turns")}
    convert(
        str(folder / "links.csv"),
        str(folder / "od.csv"),
        "gmns",
        folder / "out",
        length_unit=length_unit,
        **files,
    )
    return folder / "out"


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv", dtype=str)


def breaches(folder, spec):
    """Every way in which a folder's tables break the specification's schemas."""
    for file in folder.glob("*.csv"):
        if file.stem == "demand":
            continue
        schema, rows = json.loads((spec / f"{file.stem}.schema.json").read_bytes()), table(folder, file.stem)
        for field in schema["fields"]:
            name, rules = field["name"], field.get("constraints", {})
            cells = rows[name].dropna() if name in rows else pd.Series()
            if rules.get("required") and len(cells) < len(rows):
                yield f"{name} has gaps"
            if field["type"] in ("number", "integer"):
                numbers = pd.to_numeric(cells, errors="coerce")
                if not numbers.between(rules.get("minimum", -1e300), rules.get("maximum", 1e300)).all():
                    yield f"{name} is out of range"
            elif "categories" in field and not cells.isin(field["categories"]).all():
                yield f"{name} has unknown values"
            if name == schema.get("primaryKey") and cells.duplicated().any():
                yield f"{name} repeats"
        for key in schema.get("foreignKeys", []):
            if len(cells := rows.get(key["fields"], pd.Series()).dropna()):
                other = table(folder, key["reference"]["resource"] or file.stem)
                if not cells.isin(other[key["reference"]["fields"]]).all():
                    yield f"{key['fields']} leads nowhere"


def test_the_schemas_accept_it(data, tmp_path):
    carried = {"parking": "yes", "grade": "steep", "parent_link_id": 99, "ped_facility": "sidewalk"}
    folders = [converted(tmp_path, "km", length=[2, 500], **carried), tmp_path / "town"]
    convert(str(TOWN / "links.csv"), str(TOWN / "demand.csv"), "gmns", folders[1], nodes=TOWN / "nodes.csv")
    for folder in folders:
        assert list(breaches(folder, data / "gmns" / "spec")) == []


def test_zones_have_their_table_and_forbidden_values_another_column(tmp_path):
    folder = converted(tmp_path, parking="yes", ped_facility="sidewalk")
    assert (
        list(table(folder, "zone")["zone_id"])
        == list(table(folder, "node")["zone_id"].dropna())
        == ["7", "9"]
    )
    assert {"input_parking", "ped_facility"} <= set(table(folder, "link"))
    assert "ctrl_type" not in table(folder, "node")
    assert list(read_network(folder).zones) == [7, 9]


@pytest.mark.parametrize(("columns", "speeds"), [({"length": [1, 500]}, [30, None]), ({}, [None, None])])
def test_path4gmns_finds_the_columns_that_it_reads(tmp_path, columns, speeds):
    links = pd.read_csv(converted(tmp_path, alpha=1, beta=2, **columns) / "link.csv")
    assert links[["VDF_fftt1", "VDF_alpha1", "VDF_beta1"]].to_numpy().tolist() == [[2, 1, 2], [3, 1, 2]]
    assert links["free_speed"].equals(pd.Series(speeds, dtype=float))
    assert links["length"].notna().all()


def test_nodes_without_coordinates_are_a_warning(tmp_path):
    (tmp_path / "links.csv").write_text("from_node,to_node,free_flow_time,capacity\n1,2,3,900\n")
    warnings = convert(str(tmp_path / "links.csv"), None, "gmns", tmp_path / "out").warnings
    assert any("GMNS requires coordinates, and 2 of the nodes have none" in each for each in warnings)
