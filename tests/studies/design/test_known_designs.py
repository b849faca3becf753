"""Designs whose optimum is known from arithmetic or from the literature."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca

SCENARIOS = Path(__file__).parents[3] / "scenarios"


def design(link, change, most, more=""):
    return f"[[design]]\nwhere.link_id = {link!r}\nchange = '{change}'\nmax = {most}\n{more}\n"


@pytest.mark.parametrize("most", [10, 5000])
def test_a_toll_worth_five_minutes_wins_the_whole_gap(study, most):
    """Beyond 40 minutes nobody pays it, so nearly all of the wider range is a plateau."""
    result = tca.optimize(study.change(design("a", "toll", most)))
    found = result.summary["design"]
    assert result.design["added"].tolist() == pytest.approx([2.5], abs=1e-3)
    assert [found[key] for key in ("vehicle_time_before", "objective", "investment", "share_of_gap_won")] == (
        pytest.approx([9000, 8875, 0, 1])
    )


def test_a_toll_stops_at_its_bound_and_wins_a_share(study):
    """Two minutes move 10 cars: 190 × 29 + 110 × 31 = 8,920."""
    result = tca.optimize(study.change(design("a", "toll", 1)), starts=2)
    assert result.design["added"].tolist() == [1]
    assert result.summary["design"]["share_of_gap_won"] == pytest.approx(80 / 125)


def test_a_negative_min_allows_a_credit(study):
    result = tca.optimize(study.change(design("b", "toll", 4, "min = -4")), starts=2)
    assert result.design["added"].tolist() == pytest.approx([-2.5], abs=1e-3)


def test_a_toll_that_moves_nobody_at_first_is_found(study):
    """All 80 trips take a, until a toll of 2 minutes. The optimum has 65 there: 65 × 16.5 + 15 × 21.5."""
    study.write("demand.csv", "origin,destination,trips\n1,2,80\n")
    result = tca.optimize(study.change(design("a", "toll", 100)), starts=1)
    assert result.summary["design"]["objective"] == pytest.approx(1395)


def test_a_toll_that_gains_nothing_is_taken_back(study):
    result = tca.optimize(study.change(design(["a", "b"], "toll", 9, "by = 'from_node'\nmin = -1")), starts=3)
    assert result.design["added"].tolist() == [0, 0]


@pytest.mark.parametrize(("cost", "power"), [(7.5, 1), (0.05, 2), (150, 0.5), (2, 1), (31, 1)])
def test_widening_against_a_formula(study, cost, power):
    """From a capacity of 300 on, a takes all the trips: there the objective has a kink."""
    added = np.linspace(0, 400, 400_001)
    slope = 10 / (100 + added)
    flow = np.minimum(40 / (slope + 0.1), 300)
    objective = 300 * (10 + slope * flow) + cost * added**power
    file = study.change(design("a", "capacity", 400, f"cost = {cost}\ncost_power = {power}"))
    result = tca.optimize(file, starts=3)
    assert result.summary["design"]["objective"] == pytest.approx(objective.min(), rel=1e-7)
    assert result.design["added"][0] == pytest.approx(added[objective.argmin()], abs=0.1)


def test_each_link_of_a_group_pays_its_investment(study):
    file = study.change(design(["a", "b"], "capacity", 50, "min = 50\ncost = 'length'\nby = 'to_node'"))
    result = tca.optimize(file, starts=1)
    assert result.design[["after", "investment"]].to_numpy().tolist() == [[150, 150], [250, 50]]
    assert result.summary["design"]["variables"] == 1


def test_braess_s_link_is_not_widened_and_is_tolled_until_it_is_empty(study):
    base = f"base = '{(SCENARIOS / 'braess-after.toml').as_posix()}'\nmodel.toll_weight = 1\n"
    widened = tca.optimize(study.write("wide.toml", base + design(5, "capacity", 50)), starts=3)
    assert (widened.design["added"][0], widened.summary["design"]["objective"]) == (0, pytest.approx(552))
    tolled = tca.optimize(study.write("tolled.toml", base + design(5, "toll", 50)), starts=3)
    assert tolled.summary["design"]["objective"] == pytest.approx(498)


def test_tolls_on_every_link_reach_the_system_optimum(study):
    """Pigou's theorem. From no tolls, a descent on this network stops at a kink well short of it."""
    links, demand = (SCENARIOS.parent / "networks/town" / name for name in ("links.csv", "demand.csv"))
    text = f"network.links = '{links.as_posix()}'\n[[classes]]\ndemand = '{demand.as_posix()}'\n"
    file = study.write("all.toml", text + "toll_weight = 4\n[[design]]\nchange = 'toll'\nmax = 5")

    def stop_after_two_starts(row):
        if row["start"] == "refinement":
            raise KeyboardInterrupt

    with pytest.warns(tca.ConvergenceWarning):
        result = tca.optimize(file, starts=2, progress=stop_after_two_starts)
    assert result.summary["design"]["share_of_gap_won"] == pytest.approx(1, abs=1e-6)


def public(study, links, demand, table):
    return study.write(
        "public.toml",
        f"network.links = '{links.as_posix()}'\n[[classes]]\ndemand = '{demand.as_posix()}'\n"
        f"[[design]]\nchange = 'capacity'\ncost = 'unit_cost'\n{table}",
    )


def test_harker_and_friesz(study, data):
    demand = study.write("trips.csv", "origin,destination,trips\n1,6,5\n6,1,10\n")
    result = tca.optimize(public(study, data / "design/harker_friesz_links.csv", demand, "max = 10"))
    assert result.summary["design"]["objective"] == pytest.approx(199.6253, abs=1e-4)
    added = result.design.set_index("link_id")["added"]
    assert added[added > 0].to_dict() == pytest.approx({6: 5.195, 16: 7.596}, abs=2e-3)


def test_sioux_falls(study, data):
    links, demand = (data / f"design/sioux_falls_{name}.csv" for name in ("links", "trips"))
    table = f"max = 25\ncost_power = 2\nwhere.link_id = {pd.read_csv(links).dropna()['link_id'].tolist()}"
    assert 80.73 < tca.optimize(public(study, links, demand, table)).summary["design"]["objective"] <= 80.744
