"""`Result.gradient` and `Result.response`: checking what the user gives, and labelling what comes back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.derivatives.all_pairs import by_all_trips, load_all_trips
from traffic_ca.analysis.derivatives.gradient import Gradient
from traffic_ca.analysis.derivatives.solving_on import NOT_UNIQUE, linearised
from traffic_ca.analysis.run import Run
from traffic_ca.demand.demand import Demand
from traffic_ca.errors import InputError, Warner, did_you_mean, shown
from traffic_ca.tables import ids


def gradient(run: Run, weights: Any) -> Gradient:
    """See `Result.gradient`."""
    classes, links = run.summary["classes"], len(run.links)
    pce = np.array([each["pce"] for each in classes])
    if isinstance(weights, Mapping):
        by_class = np.zeros((len(classes), links))
        for name, own in weights.items():
            k = _class_number(run, name, "weights")
            by_class[k] = _per_link(run, f"weights of {shown(name)}", own) / pce[k]
    else:
        by_class = _per_link(run, "weights", weights)
    linear = linearised(run)
    adjoint = linear.adjoint(by_class)
    Warner()([] if linear.is_unique(adjoint) else [NOT_UNIQUE.format("this total")])

    charge, zones = adjoint.by_cost[:links], linear.formulation.zones.ids
    columns = {
        "capacity": charge * linear.capacity.cost,
        "free_flow_time": charge * linear.free_flow_time.cost,
        "charge": charge,
    }
    origins = zones.rename("origin")
    if len(classes) > 1:
        origins = pd.MultiIndex.from_product(
            [[each["name"] for each in classes], zones], names=["class", "origin"]
        )
    cells = (by_all_trips(linear, adjoint) * pce[:, None, None]).reshape(-1, len(zones))
    trips = pd.DataFrame(cells, origins, zones.rename("destination"), copy=False)
    return Gradient(pd.DataFrame(columns, run.links.index) + 0.0, trips)


def response(run: Run, trips: Any, **changes: Any) -> pd.Series:
    """See `Result.response`. The `changes` are per link."""
    given = {name: _per_link(run, name, values) for name, values in changes.items() if values is not None}
    if not given and trips is None:
        raise InputError("Nothing changes. Give capacity, free_flow_time, charge or trips.")
    linear, rise, loaded = linearised(run), np.zeros(len(run.links)), None
    for name, change in given.items():
        rise += change if name == "charge" else change * getattr(linear, name).cost
    if trips is not None:
        zones = linear.formulation.zones.ids
        loaded, is_lost = load_all_trips(linear, _trip_cells(run, trips, zones))
        if is_lost.any():
            origin, destination = zones[np.argwhere(is_lost)[0, 1:]]
            raise InputError(f"trips: {origin} → {destination} has no route, so its trips cannot change.")
    return pd.Series(linear.response(rise, loaded)[: len(rise)] + 0.0, run.links.index, name="flow")


def _per_link(run: Run, name: str, values: Any) -> np.ndarray:
    if isinstance(values, pd.Series):
        if not (values.index.is_unique and set(values.index) == set(run.links.index)):
            raise InputError(f"{name} is a Series whose index is not that of the result's links. Align it.")
        values = values.reindex(run.links.index)
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape != (len(run.links),) or not np.isfinite(numbers).all():
        raise InputError(f"{name} must be one finite number for each of the {len(run.links):,} links.")
    return numbers


def _class_number(run: Run, name: Any, what: str) -> int:
    names = [each["name"] for each in run.summary["classes"]]
    if name not in names:
        hint = did_you_mean(name, names) if any(names) else "The run has no named classes."
        raise InputError(f"{what}: there is no class {shown(name)}. {hint}")
    return names.index(name)


def _trip_cells(run: Run, trips: Any, zones: pd.Index) -> np.ndarray:
    """[class, origin, destination]: the changes in trips, in car equivalents."""
    classes = run.summary["classes"]
    if isinstance(trips, pd.DataFrame) and trips.index.nlevels == 2:
        trips = {name: trips.loc[name] for name in trips.index.unique(0)}
    if not isinstance(trips, Mapping):
        if len(classes) > 1:
            raise InputError(f"trips: say whose they are, as in {{{classes[0]['name']!r}: changes}}.")
        trips = {classes[0]["name"]: trips}
    cells = np.zeros((len(classes), len(zones), len(zones)))
    for name, changes in trips.items():
        k = _class_number(run, name, "trips")
        np.add.at(cells[k], *_changes(changes, zones))
        cells[k] *= classes[k]["pce"]
    return cells


def _changes(trips: Any, zones: pd.Index) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
    """One class's changes in trips: the positions of their origins and destinations, and the amounts."""
    if isinstance(trips, Demand):
        trips = trips.trips
    if not isinstance(trips, pd.DataFrame):
        raise InputError(f"trips is {shown(trips)}. Use a Demand, or a frame of origins × destinations.")
    is_list = {"origin", "destination", "trips"} <= set(trips.columns)
    labels = (trips["origin"], trips["destination"]) if is_list else (trips.index, trips.columns)
    origin, destination = (ids.positions(pd.Index(each), zones) for each in labels)
    for named, found in zip(labels, (origin, destination), strict=True):
        if (found < 0).any():
            raise InputError(f"trips: the run has no zone {shown(pd.Index(named)[found.argmin()])}.")
    try:
        amounts = np.asarray(trips["trips"] if is_list else trips, float)
    except (TypeError, ValueError):
        amounts = np.array(np.nan)
    if not np.isfinite(amounts).all():
        raise InputError("trips must all be finite numbers. Put 0 where nothing changes.")
    return (origin if is_list else origin[:, None], destination), amounts
