"""Each feature, reached from a scenario file, gives the answer that arithmetic gives."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import traffic_ca as tca
from traffic_ca.io.omx.writing import write_matrices

EXAMPLES = Path(__file__).parents[2] / "scenarios"

TOLL_ON_A = "edits = [{ where = { link_id = 'a' }, set = { toll = 10 } }]\n"
CLOSE_A = "edits = [{ where = { link_id = 'a' }, close = true }]\n"
ADD_C = """
classes = [{ demand = 'more.csv' }]
[[edits]]
add = { link_id = 'c', from_node = 1, to_node = 2, free_flow_time = 25, capacity = 250, length = 1 }
"""
EVERY_LINK = "[[edits]]\nwhere = {{}}\nset = {{ alpha = {}, beta = {} }}"


def flows(result):
    return result.links["flow"].tolist()


@pytest.mark.parametrize(
    ("text", "expected_flows", "expected_times"),
    [
        ("", [200, 100], [30, 30]),
        (ADD_C + EVERY_LINK.format(1, 1), [300, 200, 150], [40] * 3),
        (ADD_C + EVERY_LINK.format(0.15, 4), [183.89, 248.52, 217.59], [27.152] * 3),
        (TOLL_ON_A + "classes = [{ toll_weight = 0.5 }]", [175, 125], [27.5, 32.5]),
        (TOLL_ON_A + "classes = [{ value_of_time = 120 }]", [175, 125], [27.5, 32.5]),
        (TOLL_ON_A + "solver.toll_weight = 0.5", [175, 125], [27.5, 32.5]),
        ("classes = [{ distance_weight = 2.5 }]", [175, 125], [27.5, 32.5]),
        ("edits = [{ where = { link_id = 'a' }, set = { preload = 100 } }]", [150, 150], [35, 35]),
        (
            "edits = [{ where = { link_type = 'main' }, scale = { capacity = 0.5 } }]",
            [700 / 3, 200 / 3],
            None,
        ),
        ("classes = [{ scale = 2 }]", [350, 250], [45, 45]),
        ("classes = [{ scale = 4 }]\nmodel.demand_scale = 0.5", [350, 250], [45, 45]),
        ("classes = [{ scale = 0 }]", [0, 0], [10, 20]),
        ("network.period_hours = 2", [250, 50], [22.5, 22.5]),
        ("model.objective = 'system'", [175, 125], [27.5, 32.5]),
        ("solver.objective = 'system'", [175, 125], [27.5, 32.5]),
        ("model.route_choice = { model = 'logit', theta = 0.1 }", [179.8387, 120.1613], None),
        ("model.elastic = { function = 'linear', intercept = 500, slope = 10 }", None, [26.667] * 2),
        (
            "model.elastic = { function = 'power', elasticity = -0.5, reference_cost = 20 }",
            None,
            [27.737] * 2,
        ),
        (
            "solver = { method = 'regularized-frank-wolfe', parameters.gamma = 500, gap = 1e-9 }",
            [200, 100],
            None,
        ),
        (
            "network.delay = [{ where.link_type = 'local', function = 'table', points = [[0, 1], [3, 7]] }]",
            [400 / 3, 500 / 3],
            [110 / 3] * 2,
        ),
    ],
)
def test_the_two_roads(study, text, expected_flows, expected_times):
    study.write("more.csv", "origin,destination,trips\n1,2,650\n")
    result = tca.run_scenario(study.change(text))
    assert result.converged
    for column, expected in ("flow", expected_flows), ("time", expected_times):
        if expected:
            assert result.links[column].tolist() == pytest.approx(expected, rel=3e-5, abs=1e-9)


def test_a_closed_link_stays_in_the_results(study):
    links = tca.run_scenario(study.closing("a")).links
    assert dict(zip(links["link_id"], links["flow"], strict=True)) == {"a": 0, "b": pytest.approx(300)}


def test_closing_both_roads_names_the_pair_and_its_trips(study):
    file = study.closing(["a", "b"])
    with pytest.raises(tca.InputError, match=r"1 → 2.*300|300.*1 → 2"):
        tca.run_scenario(file)
    assert tca.run_scenario(file, unreachable="skip").summary["unreachable_demand"] == 300


@pytest.mark.parametrize(("trips", "factor"), [(0, 1), (100, 2), (200, 9)])
def test_conical_delay(study, trips, factor):
    text = f"network.delay = {{ function = 'conical', alpha = 4 }}\nclasses = [{{ scale = {trips / 300} }}]\n"
    result = tca.run_scenario(study.change(text + CLOSE_A.replace("'a'", "'b'")))
    assert result.links["time"][0] == pytest.approx(10 * factor)


def with_classes(study, *classes, rest=""):
    tables = "".join(f"[[classes]]\ndemand = 'demand.csv'\n{text}\n" for text in classes)
    return study.write("classes.toml", f"network.links = 'links.csv'\nsolver.gap = 1e-12\n{rest}\n{tables}")


def test_a_toll_moves_25_trips_however_they_are_split_into_classes(study):
    shares = [f"name = 'c{share}'\nscale = {share}\ntoll_weight = 0.5" for share in (0.1, 0.3, 0.6)]
    result = tca.run_scenario(with_classes(study, *shares, rest=TOLL_ON_A))
    assert flows(result) == pytest.approx([175, 125])
    assert result.summary["scenario"]["toll_revenue"] == pytest.approx(1750)


def test_trucks_of_two_car_equivalents_are_banned_from_the_local_road(study):
    truck = "name = 'truck'\npce = 2\nbanned = { link_type = ['local'] }"
    study.write("demand.csv", "origin,destination,trips\n1,2,100\n")
    links = tca.run_scenario(with_classes(study, "name = 'car'", truck)).links
    assert links[["flow", "flow_truck", "time"]].to_numpy().ravel() == pytest.approx(
        [100, 0, 20, 200, 100, 40]
    )


def test_a_class_pays_its_own_toll_column(study):
    pays = "toll_column = 'lanes'\ntoll_weight = 1\npce = 2\nscale = 0.5"
    edit = "edits = [{ where = { link_id = 'a' }, set = { lanes = 7 } }]"
    result = tca.run_scenario(with_classes(study, pays, rest=edit))
    assert flows(result) == pytest.approx([175, 125])
    assert result.summary["scenario"]["toll_revenue"] == pytest.approx((175 * 7 + 125 * 2) / 2)


def test_the_system_optimum_has_its_first_best_tolls(study):
    result = tca.run_scenario(study.change("model.objective = 'system'"))
    assert result.summary["vehicle_time"] == pytest.approx(8875)
    assert result.links["first_best_toll"].tolist() == pytest.approx([17.5, 12.5])


@pytest.mark.parametrize(
    ("elastic", "trips_at"),
    [
        ("function = 'power', elasticity = -0.5", lambda cost: 300 * (cost / 30) ** -0.5),
        ("function = 'exponential', sensitivity = 0.02", lambda cost: 300 * math.exp(-0.02 * (cost - 30))),
        ("function = 'power', elasticity = 'list.csv'", lambda cost: 300 * (cost / 30) ** -0.5),
        ("function = 'power', elasticity = 'square.csv'", lambda cost: 300 * (cost / 30) ** -0.5),
        (
            "function = 'power', elasticity = -1, reference_cost = { file = 'costs.omx', matrix = 'am' }",
            lambda cost: 300 * 25 / cost,
        ),
        ("function = 'power', elasticity = -1, reference_cost = 'before'", lambda cost: 300 * 45 / cost),
    ],
)
def test_elastic_demand_after_a_closure(study, elastic, trips_at):
    """The reference cost is by default 30, that of the network before the edit."""
    study.write("list.csv", "Origin;Destination;elasticity\n2;1;-3\n1;2;-0,5\n")
    study.write("square.csv", "zone,2,1\n2,,-3\n1,-0.5,\n")
    costs = pd.DataFrame([[0, 99], [25, 0]], [2, 1], [2, 1])
    write_matrices(study.folder / "costs.omx", {"am": costs, "pm": 2 * costs})
    doubled = study.change("model.demand_scale = 2\noutputs.skims = true", "doubled")
    tca.run_scenario(doubled).save(study.folder / "before")
    result = tca.run_scenario(study.change(f"{CLOSE_A}model.elastic = {{ {elastic} }}"))
    assert flows(result) == pytest.approx(
        [0, brentq(lambda v: v - trips_at(20 + 0.1 * v), 0, 1000)], rel=1e-5
    )


@pytest.fixture
def junction(study):
    """Fixed times. From 1 to 2 it is 11 by node 3, and 12 by nodes 4 and 3. Node 5 is a place to turn."""
    rows = ["1,3,10", "1,4,5", "4,3,6", "3,2,1", "3,5,0.2", "5,3,0.2"]
    study.write("links.csv", "from_node,to_node,free_flow_time,capacity,alpha\n" + ",1,0\n".join([*rows, ""]))
    return study


@pytest.mark.parametrize(
    ("penalty", "banned", "u_turns", "cost"),
    [(0, 1, "'ban'", 12), (0.5, 0, "'ban'", 11.5), (0, 1, "'allow'", 11.4), (0, 1, "0.25", 11.65)],
)
def test_turns_and_u_turns(junction, penalty, banned, u_turns, cost):
    junction.write("turns.csv", f"from_node,via_node,to_node,penalty,banned\n1,3,2,{penalty},{banned}\n")
    file = junction.change(f"network = {{ turns = 'turns.csv', u_turns = {u_turns} }}\noutputs.skims = true")
    assert tca.run_scenario(file).skims["cost"].loc[1, 2] == pytest.approx(cost)


def test_select_link_and_turning_flows(junction):
    text = """
        [outputs]
        turn_flows = [3]
        select_link.either = [1, 2]
        select_link.both = { links = [1, 2], mode = "all" }
        select_link.exit = { where = { to_node = 2 } }
    """
    result = tca.run_scenario(junction.change(text))
    assert result.links["select_either"].tolist() == pytest.approx([300, 0, 0, 300, 0, 0])
    assert result.links["select_both"].sum() == 0
    assert result.selected_trips["exit"].loc[1, 2] == pytest.approx(300)
    assert result.turns.query("flow > 0")[["from_link", "to_link", "flow"]].to_numpy().tolist() == [
        [1, 4, 300]
    ]


def test_a_give_way_link_waits_for_the_priority_link(study):
    study.write(
        "links.csv",
        "from_node,to_node,free_flow_time,capacity,link_type\n1,3,1,800,1\n2,3,1,400,0\n3,4,1,2000,1\n",
    )
    study.write("demand.csv", "origin,destination,trips\n1,4,1200\n2,4,400\n")
    result = tca.run_scenario(study.change("model.junctions = { period_hours = 2, give_way_capacity = 400 }"))
    load = (400 + 400 / 800 * 1200) / (2 * 400)
    assert result.links["time"][1] == pytest.approx(1 + math.log1p(math.exp(0.2 * 4 * (load - 1))) / 0.2)
    assert result.objective is None


def test_counts_are_compared(study):
    study.write("counts.csv", "link_id,count\na,150\nb,100\n")
    result = tca.run_scenario(study.change("outputs.counts = 'counts.csv'"))
    assert result.counts["geh"].tolist() == pytest.approx([math.sqrt(2 * 50**2 / 350), 0], abs=1e-6)


def test_files_are_read_with_the_scenario_s_options(study):
    study.write("links.csv", "from_node,to_node,free_flow_time,CAP_AM,CAP_PM,alpha,beta\n1,2,10,1,100,1,1\n")
    study.write("periods.csv", "origin;destination;am;pm\n1;2;1;1.500\n")
    text = """
        network.columns = { capacity = "CAP_PM" }
        classes = [{ demand = "periods.csv", matrix = "pm", decimal = "," }]
    """
    assert tca.run_scenario(study.change(text)).links["time"].tolist() == pytest.approx([160])


def test_a_warm_start_from_the_answer_has_nothing_left_to_do(study):
    first = tca.run_scenario(study.today)
    first.save(study.out)
    for result in (
        tca.run_scenario(study.change("solver.warm_start = 'runs'"), max_iterations=0),
        tca.run_scenario(study.today, warm_start=first, max_iterations=0),
        tca.run_scenario(study.today, warm_start=study.out, max_iterations=0),
    ):
        assert flows(result) == pytest.approx([200, 100])


def test_a_run_is_repeated_from_its_folder_without_the_scenario_files(study):
    file = study.change(TOLL_ON_A + "classes = [{ toll_weight = 0.5 }]\nmodel.elastic = false")
    tca.run_scenario(file).save(study.out)
    file.unlink()
    study.today.unlink()
    again = tca.run_scenario(study.out)
    assert flows(again) == pytest.approx([175, 125])
    assert not any("repeat" in warning for warning in again.warnings)
    study.write("demand.csv", "origin,destination,trips\n1,2,301\n")
    with pytest.warns(tca.InputWarning, match="not an exact repeat"):
        tca.run_scenario(study.out)


def test_an_edit_on_which_no_cost_depends_is_doubted(study):
    widened = "edits = [{ where = { link_id = 'a' }, set = { lanes = 3 } }]\n"
    with pytest.warns(tca.InputWarning, match="case.toml, edit 1 changes only lanes"):
        tca.run_scenario(study.change(widened))
    result = tca.run_scenario(study.change(widened + "classes = [{ banned = { lanes = 3 } }]"))
    assert not any("changes only" in warning for warning in result.warnings)


CONICAL = "network.delay = { function = 'conical', alpha = 4, where.link_id = 'a' }\n"
POWER = "model.elastic = { function = 'power', elasticity = -1 }\n"


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("edits = [{ where.lanes = 1, set.lanes = 3 }]", "changes only lanes"),
        ("edits = [{ where = {}, set.lanes = 3 }, { where.lanes = 3, scale.capacity = 2 }]", None),
        ("edits = [{ where = {}, set = { lanes = 3, free_flow_time = 9 } }]", "capacity does not follow"),
        ("edits = [{ where = {}, set = { lanes = 3, capacity = 900, link_type = 'x' } }]", None),
        (CONICAL + "edits = [{ where.link_id = 'a', set.alpha = 9 }]", "changes alpha, which the delay"),
        (CONICAL + "edits = [{ where.link_id = 'b', set.alpha = 9 }]", None),
        ("edits = [{ where.lanes = 1, close = true }, { where.lanes = 1, set.capacity = 9 }]", "are closed"),
        ("edits = [{ where.lanes = 1, set.capacity = 9 }, { where.lanes = 1, close = true }]", None),
        ("model.toll_weight = 1\nclasses = [{ value_of_time = 9 }]", "toll_weight overrides it"),
        ("solver.distance_weight = 1\nclasses = [{ distance_weight = 2 }]", "distance_weight overrides it"),
        ("model.distance_weight = 1\nclasses = [{ value_of_time = 9 }]", None),
        (POWER + "model.demand_scale = 1.1", "changes model.demand_scale, but elastic demand responds only"),
        (POWER + "network.u_turns = 'ban'", "changes network.u_turns, but elastic"),
        (POWER.replace("-1", "-1, reference_cost = 30") + "model.demand_scale = 1.1", None),
        (POWER + CLOSE_A, None),
    ],
)
def test_a_change_that_cannot_have_its_effect_is_doubted(study, text, doubt):
    doubts = [each for each in tca.run_scenario(study.change(text)).warnings if each.startswith("case.toml")]
    assert [doubt in each for each in doubts] == ([True] if doubt else [])


def test_trucks_can_join_a_base_whose_class_has_no_name(study):
    truck = "{ name = 'truck', demand = 'demand.csv', scale = 0.5, pce = 2 }"
    links = tca.run_scenario(study.change(f"classes = [{{ name = 'car' }}, {truck}]")).links
    assert (links["flow_car"].sum(), links["flow_truck"].sum()) == pytest.approx((300, 150))
    with pytest.raises(tca.InputError, match="the base's class needs a name"):
        tca.run_scenario(study.change(f"classes = [{truck}]"))


def test_a_path_may_start_at_the_home_folder(study, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(study.folder))
    file = study.write("elsewhere/case.toml", "base = '~/today.toml'")
    assert flows(tca.run_scenario(file)) == pytest.approx([200, 100])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('network.nodes = "a\\u0000"', "line 2: .* cannot be used as a file's name"),
        pytest.param(f"network.links = '{'a' * 400}'", "cannot be used as a file's name", id="long name"),
        (TOLL_ON_A, "edit 1: no class weighs 'toll'"),
        (TOLL_ON_A + "classes = [{ toll_weight = 1, toll_column = 'lanes' }]", "no class weighs 'toll'"),
        (TOLL_ON_A + "classes = [{ toll_weight = 1 }]\nmodel.toll_weight = 0", "no class weighs"),
        (ADD_C.replace("length", "toll").replace("more", "demand"), "no class weighs"),
        (CLOSE_A.replace("'a'", "'z'"), "case.toml, edit 1: No link has link_id = 'z'"),
        ("outputs.select_link = { bridge = ['z'] }", "'z'"),
        ("outputs.select_link.bridge = { mode = 'all' }", "either `links` or `where`"),
        ("model.route_choice = { model = 'logit' }", "route_choice lacks theta"),
        ("model.junctions = { period_hours = 1 }", "junctions lacks give_way_capacity"),
        ("model.elastic = { slope = 1 }", "elastic lacks function"),
        ("model.elastic = { function = 'power', elasticity = 'two.csv' }", "holds am, pm. Choose one"),
        ("model.elastic = { function = 'power', elasticity = 'other.csv' }", "origin and destination"),
        ("model.elastic = { function = 'power', elasticity = '.' }", "no skims.omx"),
        ("solver.method = 'frank-wolf'", "frank-wolfe"),
        ("classes = [{ demand = 'two.csv' }]", "Choose one with `matrix`"),
        ("sweep = [{ key = 'classes.scale', values = [1] }]", "run_batch"),
    ],
)
def test_a_scenario_that_cannot_mean_what_it_says_is_refused(study, text, cause):
    study.write("other.csv", "zone,people\n1,900\n")
    study.write("two.csv", "origin,destination,am,pm\n1,2,3,4\n")
    with pytest.raises(tca.InputError, match=cause):
        tca.run_scenario(study.change(text))


@pytest.mark.parametrize(("text", "cause"), [("", "no network"), ("network.links = 'links.csv'", "no trips")])
def test_a_scenario_needs_a_network_and_trips(study, text, cause):
    with pytest.raises(tca.InputError, match=cause):
        tca.run_scenario(study.write("bare.toml", text))


def test_a_benchmark_is_named_and_brings_its_demand(study, data, monkeypatch):
    monkeypatch.setenv("TRAFFIC_CA_DATA", str(data))
    result = tca.run_scenario(study.write("sioux.toml", "network.links = 'SiouxFalls'\nsolver.gap = 1e-10"))
    assert result.objective == pytest.approx(4231335.28710744, rel=1e-9)


@pytest.mark.parametrize(("name", "minutes"), [("braess-before", 83), ("braess-after", 92)])
def test_braess_s_added_link_slows_everyone(name, minutes):
    assert tca.run_scenario(EXAMPLES / f"{name}.toml").summary["vehicle_time"] / 6 == pytest.approx(minutes)


def test_keywords_may_be_numpy_s_numbers_and_none_leaves_the_file_s(study):
    options = tca.run_scenario(study.today, gap=None, max_iterations=np.int64(7)).summary["options"]
    assert (options["gap"], options["max_iterations"]) == (1e-12, 7)


def test_a_run_with_classes_offers_its_cost_skims_as_the_reference(study):
    file = with_classes(study, "name = 'car'", "name = 'van'", rest="outputs.skims = true")
    tca.run_scenario(file).save(study.out)
    with pytest.raises(tca.InputError, match=r"holds cost_car, cost_van\. Choose one"):
        tca.run_scenario(study.change(POWER.replace("-1", "-1, reference_cost = 'runs'")))


CAR_AND_TRUCK = """
classes = [{ name = "car" }, { name = "truck", demand = "demand.csv", banned = { link_id = "a" } }]
outputs.skims = true
"""


@pytest.mark.parametrize(
    "reference", ["'before'", "{ car = 40, truck = 'before' }", "{ truck = 50, car = { file = 'car.csv' } }"]
)
def test_each_class_keeps_its_trips_at_its_own_reference_cost(study, reference):
    """Cars have a to themselves at a cost of 40, and trucks b at 50."""
    study.write("car.csv", "origin,destination,cost\n1,2,40\n")
    tca.run_scenario(study.change(CAR_AND_TRUCK)).save(study.folder / "before")
    study.change(CAR_AND_TRUCK + POWER.replace("-1", "-1, reference_cost = { file = 'car.csv' }"), "shared")
    file = study.write("own.toml", f"base = 'shared.toml'\nmodel.elastic.reference_cost = {reference}")
    tca.run_scenario(file).save(study.folder / "own")
    assert flows(tca.run_scenario(study.folder / "own")) == pytest.approx([300, 300])
