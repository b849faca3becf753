import json

import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from tests.refusals import fault_of
from tests.report.samples import NETWORKS, TOWN

TOWN_FILES = TOWN / "links.csv", TOWN / "trip_ends.csv", "--nodes", TOWN / "nodes.csv"


def summary(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def test_the_saved_matrix_is_assigned_to_the_same_flows(cli, tmp_path):
    made, again = tmp_path / "made", tmp_path / "again"
    outcome = cli("distribute", *TOWN_FILES, "--mean-cost", 5, "--gap", 1e-9, "--out", made)
    assert outcome.status == 0 and "mean cost 5 minutes" in outcome.out
    assert "trip_ends.csv" in summary(made)["inputs"]
    cli("assign", TOWN / "links.csv", made / "demand.omx", *TOWN_FILES[2:], "--gap", 1e-10, "--out", again)
    first, second = map(tca.read_result, (made, again))
    np.testing.assert_allclose(first.links["flow"], second.links["flow"], atol=0.05)
    assert first.demand.total == pytest.approx(second.summary["total_demand"]) and second.demand is None


@pytest.mark.parametrize(
    ("flags", "share"), [([], None), (["--intrazonal"], 0.5), (["--intrazonal", 0.3], 0.3)]
)
def test_the_share_after_intrazonal_may_be_left_out(cli, tmp_path, flags, share):
    assert cli("distribute", *flags, *TOWN_FILES, "--beta", 0.1, "--out", tmp_path).status == 0
    assert summary(tmp_path)["distribution"]["classes"][0]["intrazonal"] == share
    assert (summary(tmp_path)["intrazonal_demand"] > 0) == (share is not None)


def test_a_workbook_s_further_tables_are_found_by_their_sheets_names(cli, two_roads, tmp_path):
    """450 trips divide as 275 and 175, at the capacity of 100 that the defaults give road a."""
    sheets = {
        "Roads": pd.read_csv(two_roads[0]).assign(capacity=[None, 200]),
        "Link defaults": pd.DataFrame({"capacity": [100], "alpha": [1]}),
        "Counts": pd.DataFrame({"link_id": ["a"], "count": [250]}),
        "Sheet4": pd.DataFrame({"zone": [1, 2], "productions": [450, 0], "attractions": [0, 450]}),
    }

    def distribute(last):
        with pd.ExcelWriter(book := tmp_path / "model.xlsx") as writer:
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name.replace("Sheet4", last), index=False)
        flags = "--link-defaults", book, "--counts", book, "--beta", 0.1, "--out", tmp_path / "run"
        return cli("distribute", book, book, *flags)

    assert 'Counts, Sheet4. Name the right one "trip ends".' in distribute("Sheet4").err
    assert distribute("trip_ends").status == 0
    assert tca.read_result(tmp_path / "run").counts["difference"].tolist() == pytest.approx([25])


def test_a_matrix_is_factored_to_trip_ends_with_other_headings(cli, two_roads, tmp_path):
    (tmp_path / "ends.csv").write_text("zone;out;in\n1;450;0\n2;0;450\n")
    links, demand = two_roads
    columns = "--column", "productions=out", "--column", "attractions=in"
    cli("distribute", links, tmp_path / "ends.csv", "--demand", demand, *columns, "--out", tmp_path / "run")
    assert tca.read_result(tmp_path / "run").links["flow"].tolist() == pytest.approx([275, 175])
    assert tca.read_demand(tmp_path / "run" / "demand.omx").total == pytest.approx(450)


@pytest.mark.parametrize(
    "flags", [[], ["--beta", 1, "--mean-cost", 5], ["--beta", 1, "--demand", TOWN / "demand.csv"]]
)
def test_one_way_to_make_the_matrix_is_needed(cli, tmp_path, flags):
    outcome = cli("distribute", *TOWN_FILES, *flags, "--out", tmp_path / "run")
    assert outcome.status == 2 and "--mean-cost" in outcome.err and not (tmp_path / "run").exists()


def scenario(folder, base, *keys):
    path = NETWORKS.parent / "scenarios" / f"{base}.toml"
    (folder / "s.toml").write_text("\n".join([f"base = '{path.as_posix()}'", "[[classes]]", *keys]))
    return folder / "s.toml"


def test_a_scenario_replaces_its_base_s_beta_and_scales_the_trip_ends(tmp_path):
    result = tca.run_scenario(scenario(tmp_path, "gravity", "gravity = { mean_cost = 5 }", "scale = 0.9"))
    assert result.summary["distribution"]["classes"][0]["mean_cost"] == pytest.approx(5)
    assert result.demand.total == pytest.approx(0.9 * tca.read_demand(TOWN / "demand.csv").total)


def test_a_scenario_s_matrix_replaces_its_base_s_gravity_model(tmp_path):
    result = tca.run_scenario(scenario(tmp_path, "gravity", f"demand = '{(TOWN / 'trucks.csv').as_posix()}'"))
    assert result.summary["total_demand"] == tca.read_demand(TOWN / "trucks.csv").total


def test_a_scenario_factors_its_base_s_matrix_unless_told_otherwise(tmp_path):
    ends = f"trip_ends = '{(TOWN / 'trip_ends.csv').as_posix()}'"
    factored = tca.run_scenario(scenario(tmp_path, "today", ends)).demand
    np.testing.assert_allclose(factored.volume, tca.read_demand(TOWN / "demand.csv").volume)
    assert "Leave one out" in fault_of(
        tca.run_scenario, scenario(tmp_path, "today", ends, "gravity.beta = 1")
    )
    assert "trip_ends" in fault_of(tca.run_scenario, scenario(tmp_path, "today", "gravity.beta = 1"))
