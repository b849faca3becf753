"""What changed from one run, a, to another, b."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.appraisal.benefit import appraise
from traffic_ca.analysis.appraisal.breakdown import changed_breakdown, totals_of
from traffic_ca.analysis.diff_warnings import diff_warnings
from traffic_ca.analysis.noise.link_noise import benefit_noise, flow_noise, noise_figures
from traffic_ca.analysis.noise.run_error import run_error
from traffic_ca.analysis.run import FORMAT_VERSION, Run
from traffic_ca.analysis.saved_routes import route_store
from traffic_ca.errors import InputError
from traffic_ca.network.matching import match_one_to_one
from traffic_ca.tables.ids import canonical, joined, repeats
from traffic_ca.tables.text import infer_types, with_text_types
from traffic_ca.version import __version__

KEYS = ("link_id", "direction", "from_node", "to_node")
TOTALS = ("vehicle_time", "vehicle_distance", "total_demand", "assigned_demand", "unreachable_demand")
SENSITIVITIES = [
    *(f"d_vehicle_time_d_{name}" for name in ("capacity", "free_flow_time", "charge")),
    "derivative_range",
]


@dataclass(frozen=True, eq=False, repr=False)
class Diff:
    """The data of a `DiffResult`, which documents the fields. The packages below `results` work on this."""

    links: pd.DataFrame
    convergence: pd.DataFrame
    summary: dict[str, Any]
    totals: pd.DataFrame | None = None
    zones: pd.DataFrame | None = None
    pairs_left_out: pd.DataFrame | None = None

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt the comparison, such as a gap that is too loose for so small a change."""
        return list(self.summary["warnings"])

    def __repr__(self) -> str:
        change = self.summary["vehicle_time_change"]
        return f"<{type(self).__name__}: {len(self.links):,} links, vehicle time {change:+,.1f}>"


def changes_between(a: Run, b: Run, names: tuple[str, str] = ("a", "b")) -> Diff:
    """Compare two runs link by link and in total. Every change is b minus a."""
    units = {unit: _shared_unit(a, b, names, unit) for unit in ("time_unit", "length_unit")}
    by_ends = any(run.summary["ids_are_rows"] for run in (a, b))
    before, after = _aligned(_without_sensitivities(a), _without_sensitivities(b), by_ends)
    if not (in_both := before._present & after._present).any():
        raise InputError(
            f"{names[0]} and {names[1]} have no link in common, by {'end nodes' if by_ends else 'link_id'}. "
            "Compare two runs on versions of one network."
        )
    shared = [name for name in class_flows(b) if name in class_flows(a)]
    stores, rows = (route_store(a), route_store(b)), (before._row.to_numpy(), after._row.to_numpy())
    errors = run_error(a, stores[0]), run_error(b, stores[1])
    links = _link_changes(before, after, shared, by_ends)
    links.insert(list(links).index("flow_change") + 1, "flow_noise", flow_noise(*errors, *rows))
    links = _with_other_columns(links, before, after)

    summary = {"format_version": FORMAT_VERSION, "kind": "diff", "version": __version__} | units
    summary |= {"matched_by": "end_nodes" if by_ends else "link_id", "name_a": names[0], "name_b": names[1]}
    totals_a, totals_b = _totals(a), _totals(b)
    for total in totals_a:
        summary |= _side_by_side(total, totals_a[total], totals_b[total])
    for fact in ("converged", "relative_gap", "warnings"):
        summary |= {f"{fact}_a": a.summary[fact], f"{fact}_b": b.summary[fact]}
    for status in ("added", "removed", "closed", "opened"):
        summary[f"links_{status}"] = int((links.status == status).sum())
    summary |= {"noise_method_a": errors[0].method, "noise_method_b": errors[1].method}
    summary |= noise_figures(links, max(a.relative_gap, b.relative_gap))
    appraisal = appraise((a, b), stores, names, rows)
    summary |= appraisal.figures | {"user_benefit_noise": benefit_noise(*errors)}
    summary["warnings"] = diff_warnings(a, b, summary, before[in_both], after[in_both]) + appraisal.warnings

    convergence = pd.concat({"a": a.convergence, "b": b.convergence}, names=["run"])
    convergence = convergence.reset_index("run").reset_index(drop=True)
    totals = changed_breakdown(totals_of(a), totals_of(b))
    return Diff(links, convergence, summary, totals, appraisal.zones, appraisal.pairs_left_out)


def scenario_name(run: Run) -> str | None:
    """The name of the scenario that the run came from, if it did."""
    return run.summary.get("scenario", {}).get("name")


def _shared_unit(a: Run, b: Run, names: tuple[str, str], unit: str) -> str | None:
    first, second = a.summary[unit], b.summary[unit]
    if first and second and first != second:
        raise InputError(
            f"The {unit} is {first} in {names[0]} but {second} in {names[1]}. Run both in the same unit."
        )
    return first or second


def _without_sensitivities(run: Run) -> pd.DataFrame:
    """A run's links, less the derivatives, which neither describe a link nor are compared."""
    return run.links.drop(columns=SENSITIVITIES if "sensitivities" in run.summary else [], errors="ignore")


def _keys(links: pd.DataFrame, by_ends: bool) -> list[np.ndarray]:
    """The key that matches links between runs: id and direction, or end nodes and order among parallels."""
    if not by_ends:
        direction = links["direction"] if "direction" in links else np.ones(len(links), int)
        return [canonical(links.link_id), np.asarray(direction)]
    return [canonical(links.from_node), canonical(links.to_node)]


def _aligned(a: pd.DataFrame, b: pd.DataFrame, by_ends: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables with the same link in each row, its `_row` in its run, `_present` and `closed`."""
    if getattr(a, "crs", None) and getattr(b, "crs", None):
        a = a.to_crs(b.crs)
    rows_a = match_one_to_one(_keys(b, by_ends), _keys(a, by_ends))
    only_a = np.setdiff1d(np.arange(len(a)), rows_a)

    def take(links: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
        whole = dict.fromkeys(links.select_dtypes("integer"), "Int64")  # or gaps would make ids floats
        taken = links.astype(whole).reset_index(drop=True).reindex(rows).reset_index(drop=True)
        closed = taken["closed"].isin([True]).astype(bool) if "closed" in taken else False
        return taken.assign(_row=rows, _present=rows >= 0, closed=closed)

    return take(a, np.r_[rows_a, only_a]), take(b, np.r_[np.arange(len(b)), np.full(len(only_a), -1)])


def class_flows(run: Run) -> list[str]:
    """The columns that hold the flows of named classes."""
    return [f"flow_{each['name']}" for each in run.summary["classes"] if each["name"]]


def _side_by_side(name: str, a: Any, b: Any) -> dict[str, Any]:
    return {f"{name}_a": a, f"{name}_b": b, f"{name}_change": None if a is None or b is None else b - a}


def _latest(before: pd.DataFrame, after: pd.DataFrame, column: str) -> pd.Series:
    """Each link's value in b, or in a where b lacks the link or the whole column."""
    if column not in after:
        return before[column]
    if column not in before or after._present.all():
        return after[column]
    return infer_types(joined(after[column][after._present], before[column][~after._present]))


def _link_changes(before: pd.DataFrame, after: pd.DataFrame, flows: list[str], by_ends: bool) -> pd.DataFrame:
    """Each link's key and status, and its flow, time, cost and v/c in a, in b and as a change."""
    columns = {name: _latest(before, after, name) for name in KEYS if name in before or name in after}
    if "direction" in columns:
        columns["direction"] = columns["direction"].fillna(1)
    if by_ends:  # a removed link's row number may now be another link's
        reused = ~after._present & repeats(columns["link_id"])
        columns |= {"link_id": columns["link_id"].mask(reused), "link_id_a": before.link_id}
    statuses = {
        "removed": ~after._present,
        "added": ~before._present & ~after.closed,
        "closed": after.closed & ~before.closed,
        "opened": before.closed & ~after.closed,
    }
    columns["status"] = np.select(list(statuses.values()), list(statuses), "kept")
    for name in ("flow", *flows):
        columns |= _side_by_side(name, before[name].fillna(0.0), after[name].fillna(0.0))
    for name in ("time", "cost", "volume_capacity"):
        columns |= _side_by_side(name, before[name].mask(before.closed), after[name].mask(after.closed))
    return with_text_types(pd.DataFrame(columns))


def _with_other_columns(links: pd.DataFrame, before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """Carry along what describes a link: its name, its capacity, the user's columns and its shape."""
    compared = [name.removesuffix("_change") for name in links if name.endswith("_change")]
    used = [*KEYS, *compared, "_row", "_present", "closed", "geometry"]
    for name in after.columns.union(before.columns, sort=False).difference(used, sort=False):
        heading = name
        while heading in links:
            heading = f"input_{heading}"
        links[heading] = _latest(before, after, name)
    links = links.astype({name: "int64" for name in links.select_dtypes("Int64") if not links[name].hasnans})
    shaped = [frame.geometry for frame in (after, before) if "geometry" in frame]
    if not shaped:
        return links
    import geopandas as gpd

    shapes = np.where(shaped[0].isna(), np.asarray(shaped[-1]), np.asarray(shaped[0]))
    return gpd.GeoDataFrame(links, geometry=shapes, crs=shaped[0].crs or shaped[-1].crs)


def _totals(run: Run) -> dict[str, float | None]:
    totals = {name: run.summary[name] for name in TOTALS}
    for name in ("vehicle_delay", "toll_revenue"):  # which an older summary lacks
        totals[name] = run.summary[name] if name in run.summary else float(totals_of(run)[name].sum())
    trips = totals["assigned_demand"]
    return totals | {"mean_trip_time": totals["vehicle_time"] / trips if trips else None}
