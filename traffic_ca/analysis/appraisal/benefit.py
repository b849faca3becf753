"""User benefit by the rule of a half: ½ Σ (trips_a + trips_b)(cost_a − cost_b), over classes and OD pairs."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from traffic_ca.analysis.appraisal.breakdown import ALL
from traffic_ca.analysis.appraisal.pair_costs import PairCosts, Rows
from traffic_ca.analysis.run import Run
from traffic_ca.options.advice import setting
from traffic_ca.routes.store import RouteStore
from traffic_ca.shortest_paths.simd import SLOTS

LEFT_OUT = "cut_off", "connected", "unpriced"
"""Why an OD pair with trips has no benefit: it has no route in b; none in a; or a run lacks its cost."""

ENDS = "origin", "destination"


class Appraisal(NamedTuple):
    """The parts of a diff that rest on the OD pairs' costs."""

    figures: dict[str, Any]
    warnings: list[str]
    zones: pd.DataFrame | None = None
    pairs_left_out: pd.DataFrame | None = None


def appraise(
    runs: Sequence[Run], stores: Sequence[RouteStore | None], names: Sequence[str], rows: Sequence[np.ndarray]
) -> Appraisal:
    """The benefit of going from run a to run b. `rows` has each link's row in a and in b, or −1."""
    if reasons := list(_obstacles(runs, stores, names)):
        return Appraisal({"user_benefit": None}, [f"There is no user benefit: {text}" for text in reasons])
    a, b = (PairCosts(run, store) for run, store in zip(runs, stores, strict=True) if store)
    zones = pd.Index([*b.store.zones, *a.store.zones]).unique()
    sums, left_out = {}, []
    for name in dict.fromkeys([*b.names, *a.names]):
        costs = a.costs(name, b, _rows_there(*rows)), b.costs(name, a, _rows_there(*rows[::-1]))
        sums[name or ALL], pairs = _of_class(name, (a, b), costs, zones)
        left_out += pairs

    zone_id = _as_given(zones)
    table = _zone_table(zone_id, sums, pairs := _pair_table(left_out, zone_id))
    table.insert(1, "node_id", b.zone_nodes().combine_first(a.zone_nodes())[zones].infer_objects().to_numpy())
    by_class = {name: float(own["user_benefit"][0].sum()) for name, own in sums.items()}
    figures: dict[str, Any] = {"user_benefit": sum(by_class.values()), "user_benefit_by_class": by_class}
    for status in LEFT_OUT:
        own = pairs[pairs.status == status]
        figures |= {f"pairs_{status}": len(own), f"trips_{status}": float(_trips(own).sum())}
    if len(pairs) and not table.trips_origin.any():
        figures |= {"user_benefit": None, "user_benefit_by_class": dict.fromkeys(by_class)}
    return Appraisal(figures, list(_warnings(figures, a, b, names)), table, pairs)


def _obstacles(
    runs: Sequence[Run], stores: Sequence[RouteStore | None], names: Sequence[str]
) -> Iterator[str]:
    """Why the two runs' costs are not known, or cannot be subtracted."""
    options = [run.summary["options"] for run in runs]
    for name, store, own in zip(names, stores, options, strict=True):
        if store is None:
            yield (
                f"{name} keeps no routes, which hold each OD pair's trips and cost. Its routes.npz is gone, "
                f"or a link-based method found too many. Run it again with {setting('skims', True)}."
            )
        if own["route_choice"] and own["objective"] == "system":
            yield f"the logsums of {name}, a system optimum, are of marginal costs, which nobody pays."
    if len({own["route_choice"] and own["route_choice"]["theta"] for own in options}) > 1:
        yield "a logsum can only be compared with one of the same θ. Give both runs the same route choice."


def _rows_there(here: np.ndarray, there: np.ndarray) -> np.ndarray:
    """Per link of one run, its row in the other."""
    return there[here >= 0][np.argsort(here[here >= 0])]


def _of_class(
    name: str | None, runs: Sequence[PairCosts], costs: Sequence[Rows], zones: pd.Index
) -> tuple[dict[str, np.ndarray], list[pd.DataFrame]]:
    """One class's benefit and mean trips as [origin or destination, zone], and its OD pairs left out."""
    sums, left_out = {total: np.zeros((2, len(zones))) for total in ("user_benefit", "trips")}, []
    own_zones = [pd.Index(run.store.zones).get_indexer(zones) for run in runs]
    for first in range(0, len(zones), SLOTS):
        origins = np.arange(first, min(first + SLOTS, len(zones)))
        trips = np.zeros((2, len(origins), len(zones)))
        cost = np.full(trips.shape, np.nan)
        for side, zone in enumerate(own_zones):
            row, column = np.flatnonzero(zone[origins] >= 0), np.flatnonzero(zone >= 0)
            if len(row):
                cells, own = np.ix_(row, column), zone[origins[row]]
                trips[side][cells] = runs[side].trips(name, own)[:, zone[column]]
                cost[side][cells] = costs[side](own)[:, zone[column]]

        is_priced = np.isfinite(cost).all(axis=0)
        mean_trips, known = trips.mean(axis=0) * is_priced, np.where(is_priced, cost, 0.0)
        for total, values in (("user_benefit", mean_trips * (known[0] - known[1])), ("trips", mean_trips)):
            sums[total][0, origins] = values.sum(axis=1)
            sums[total][1] += values.sum(axis=0)
        row, column = np.nonzero(~is_priced & trips.any(axis=0))
        if len(row):
            status = np.select(list(np.isinf(cost[::-1, row, column])), LEFT_OUT[:2], LEFT_OUT[2])
            columns = name or ALL, origins[row], column, status, *trips[:, row, column]
            left_out.append(pd.DataFrame(dict(zip(_PAIR_COLUMNS, columns, strict=True))))
    return sums, left_out


_PAIR_COLUMNS = {"class": str, "origin": int, "destination": int, "status": str} | {
    "trips_a": float,
    "trips_b": float,
}


def _pair_table(parts: list[pd.DataFrame], zone_id: pd.Index) -> pd.DataFrame:
    """pairs_left_out.csv, with the most trips first."""
    pairs = pd.concat(parts) if parts else pd.DataFrame(columns=list(_PAIR_COLUMNS)).astype(_PAIR_COLUMNS)
    pairs = pairs.iloc[np.argsort(-_trips(pairs).to_numpy(), kind="stable")].reset_index(drop=True)
    return pairs.assign(**{end: zone_id[pairs[end].to_numpy()] for end in ENDS})


def _trips(pairs: pd.DataFrame) -> pd.Series:
    """The trips of OD pairs that are left out: those of the run that has more."""
    return pairs[["trips_a", "trips_b"]].max(axis=1)


def _zone_table(
    zone_id: pd.Index, sums: dict[str, dict[str, np.ndarray]], pairs: pd.DataFrame
) -> pd.DataFrame:
    """zones.csv: each figure for the trips that start in a zone, and for those that end there."""
    totals = {total: sum(own[total] for own in sums.values()) for total in ("user_benefit", "trips")}
    for status in LEFT_OUT:
        own = pairs[pairs.status == status]
        by_end = [_trips(own).groupby(own[end]).sum().reindex(zone_id, fill_value=0.0) for end in ENDS]
        totals[f"trips_{status}"] = np.array(by_end, float)
    totals |= {
        f"user_benefit_{name}": own["user_benefit"] for name, own in sums.items() if list(sums) != [ALL]
    }
    columns = {
        f"{total}_{end}": np.asarray(values)[k]
        for total, values in totals.items()
        for k, end in enumerate(ENDS)
    }
    return pd.DataFrame({"zone_id": zone_id} | columns)


def _as_given(zones: pd.Index) -> pd.Index:
    """Zone ids as whole numbers if all are. The routes keep them as text."""
    return zones.astype("int64") if zones.str.fullmatch(r"(?:0|-?[1-9][0-9]{0,17})").all() else zones


def _warnings(figures: dict[str, Any], a: PairCosts, b: PairCosts, names: Sequence[str]) -> Iterator[str]:
    reasons = {
        "cut_off": f"they have no route in {names[1]}. Their loss comes on top",
        "connected": f"they have no route in {names[0]}. Their gain comes on top",
        "unpriced": "only one run has trips between them, and the other lacks their cost. Give both runs the "
        f"same zones and classes, and under logit choice {setting('skims', True)}",
    }
    for status, reason in reasons.items():
        if count := figures[f"pairs_{status}"]:
            yield (
                f"The user benefit leaves out {figures[f'trips_{status}']:,.6g} trips of {count:,} OD "
                f"pair{'s' * (count > 1)}: {reason}. They are listed in pairs_left_out.csv."
            )
    if alone := [
        name or "the unnamed one" for name in [*a.names, *b.names] if (name in a.names) != (name in b.names)
    ]:
        yield (
            f"Some classes are in one run only: {', '.join(alone)}. In the other they count as having no "
            "trips, so by the rule of a half each gets half of its change in cost."
        )
