"""Verifying link flows from any source: their relative gap, and whether they carry the demand."""

from typing import Any

import numpy as np

from traffic_ca.analysis.run import Run
from traffic_ca.analysis.tables import turn_keys
from traffic_ca.analysis.totals import through_flows, totals
from traffic_ca.demand.gravity import has_gravity
from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.errors import InputError
from traffic_ca.tables import ids

TOLERANCE = 1e-6
"""The imbalance that is allowed, as a share of the largest flow, since files round their numbers."""


def judge(formulation: Formulation, total: np.ndarray, run: Run | None) -> dict[str, Any]:
    """The gap, objective, imbalance and totals of the link flows `total`.

    Class flows and turning flows, where the costs depend on them, come from the `run`.
    """
    if has_gravity(formulation.classes):
        raise InputError("Flows are verified against a matrix, not a gravity model. Use `result.demand`.")
    problem, network = formulation.problem, formulation.network
    flow, links = np.zeros_like(problem.fixed), len(network.links)
    flow[:, :links] = total if len(flow) == 1 else _class_flows(formulation, run)
    if formulation.expansion.penalty.any():  # penalties are the same for every class
        turning = _turning_flows(formulation, run)
        flow[: len(turning), links : links + turning.shape[1]] = turning
        total = np.append(total, turning.sum(axis=0)[: problem.links - links])
    with np.errstate(all="ignore"):
        cost = problem.arc_costs(problem.times.cost(total))
    least = problem.least_costs(cost)
    measured = problem.gap_and_bounds(flow, problem.trips, cost, least)
    gap = measured.gap if dot(cost, flow) or not dot(least, problem.trips) else -np.inf

    arriving, leaving = through_flows(formulation, total, problem.trips)
    misplaced = [arriving - leaving, np.minimum(leaving, 0), leaving[formulation.expansion.blocked]]
    misplaced += np.minimum(flow, 0), flow[problem.barred], flow[:, : problem.links].sum(axis=0) - total
    imbalance = max(float(np.abs(each).max(initial=0.0)) for each in misplaced)
    # Flows can balance at every node and still link the wrong zones. A negative gap gives that away.
    conserves = imbalance <= TOLERANCE * total.max(initial=0.0) and gap >= -TOLERANCE
    time = formulation.times.cost(total)
    time[:links][~network.is_open] = 0.0
    figures = totals(formulation, flow, problem.trips, time)
    del figures["classes"]
    return {
        "relative_gap": float(gap),
        "objective": measured.objective if problem.has_objective else None,
        "imbalance": imbalance,
        "conserves_demand": bool(conserves),
        **figures,
    }


def _class_flows(formulation: Formulation, run: Run | None) -> np.ndarray:
    """[class, link]: the run's class flows, in car equivalents."""
    columns = [f"flow_{each.name}" for each in formulation.classes]
    if run is None or len(run.links) != len(formulation.network.links) or not set(columns) <= set(run.links):
        raise InputError(
            "The gap of several classes needs each one's flows. Give verify a run with these classes."
        )
    return (run.links[columns].to_numpy(float) * [each.pce for each in formulation.classes]).T


def _turning_flows(formulation: Formulation, run: Run | None) -> np.ndarray:
    """[class, turn]: the run's flows at the nodes that have turn rules. One row, if it has only their sum."""
    wanted = turn_keys(formulation.network, formulation.expansion.turns)
    keys = list(wanted)
    if run is not None and run.turns is not None and set(keys) <= set(run.turns):
        ours, theirs = (table[keys].apply(ids.canonical) for table in (wanted, run.turns))
        pce = {f"flow_{each.name}": each.pce for each in formulation.classes}
        pce = pce if len(pce) > 1 and pce.keys() <= set(run.turns) else {"flow": 1.0}
        matched = ours.merge(theirs.join(run.turns[list(pce)]), how="left")
        flow = matched[list(pce)].to_numpy(float) * list(pce.values())
        if np.isfinite(flow).all():
            return flow.T
    raise InputError(
        "With turn penalties, link flows alone do not tell what the routes cost. "
        "Give verify the folder of a run that has the turning flows at those nodes."
    )
