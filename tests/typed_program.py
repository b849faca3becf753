"""A user's program, which `mypy` checks and nothing runs.

`assert_type` fails if a type is Any. Each `type: ignore` marks a mistake that mypy must find, since it
reports an ignore that is not needed.
"""

from typing import assert_type

import traffic_ca as tca


def a_study() -> None:
    network = assert_type(tca.read_network("links.csv", length_unit="km"), tca.Network)
    demand = assert_type(tca.read_demand("trips.omx", matrix="cars"), tca.Demand)
    closed = assert_type(network.edit(where={"name": "Old Bridge"}, close=True), tca.Network)
    before = assert_type(tca.assign(closed, [tca.UserClass(demand, "car")], gap=1e-8), tca.Result)
    after = assert_type(tca.run_scenario("toll.toml", gap=1e-4, warm_start=before), tca.Result)
    assert_type(before.relative_gap, float)
    assert_type(tca.compare(network, demand, ["msa"]), dict[str, tca.Result])
    assert_type(tca.diff(before, after).warnings, list[str])
    assert_type(tca.read_result("run").converged, bool)


def a_general_problem() -> None:
    solution = tca.ca.minimize(tca.ca.Quadratic([[2.0]], [-4.0]), [0.0], method=tca.ca.newton())
    assert_type(solution.iterations, int)
    assert_type(tca.ca.newton(), tca.ca.Method)


def mistakes(network: tca.Network, demand: tca.Demand) -> None:
    tca.assign(network, demand, max_iteration=5)  # type: ignore[call-arg]
    tca.assign(network, demand, gap="small")  # type: ignore[arg-type]
    tca.assign(network, demand, objective="sytem")  # type: ignore[arg-type]
    tca.read_network("links.csv", lenght_unit="km")  # type: ignore[call-arg]
    tca.run_scenario("toll.toml", gaps=1e-4)  # type: ignore[call-arg]
    tca.run_batch("toll.toml", "runs", thread=1)  # type: ignore[call-arg]
    tca.ca.Armijo(alfa=0.1)  # type: ignore[call-arg]
    tca.asign(network, demand)  # type: ignore[attr-defined]
