"""Modelled flows beside traffic counts: which pass the criteria, the fit by group, and the screenlines."""

from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.count_columns import ALL_CLASSES
from traffic_ca.analysis.count_matching import Counts, of_first_link
from traffic_ca.analysis.options import Criteria
from traffic_ca.network.selection import road_classes

GOOD_GEH = 5
VOLUME_GROUPS = (250, 500, 1000, 2500, 5000, 10_000, 25_000, 50_000)
ROUNDING = 1 + 1e-12  # so that a difference of exactly the tolerance is within it


def modelled_counts(links: pd.DataFrame, counts: Counts, vehicles: np.ndarray) -> np.ndarray:
    """What each counter would see of the `vehicles`, which are by [class, link], or by link for one class.

    A count of all classes sees its links' preload too.
    """
    by_class = np.atleast_2d(np.asarray(vehicles, float))
    total = by_class.sum(axis=0)
    if "preload" in links:
        total = total + np.where(links.get("closed", False), 0, links["preload"].to_numpy())
    count_row, link_row = counts.covers.count_row.to_numpy(), counts.covers.link_row.to_numpy()
    user_class = counts.user_class[count_row]
    seen = np.where(user_class == ALL_CLASSES, total[link_row], by_class[user_class, link_row])
    return np.bincount(count_row, seen)


def compare_counts(
    links: pd.DataFrame, counts: Counts, *, vehicles: np.ndarray, period_hours: float
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """`validate` the flows of these `vehicles`, which are as for `modelled_counts`."""
    return validate(links, counts, modelled_counts(links, counts, vehicles), period_hours)


def validate(
    links: pd.DataFrame, counts: Counts, modelled: np.ndarray, period_hours: float
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """counts.csv, and `counts` in summary.json.

    GEH and the flow criterion are defined on hourly flows, so both sides are divided by the counts' hours.
    Counts that are too large to be hourly even then neither pass nor fail.
    """
    count, criteria, hours = counts.rows["count"].to_numpy(), counts.criteria, counts.hours(period_hours)
    rows = counts.rows.assign(modelled=modelled, difference=modelled - count, geh=geh(modelled, count, hours))
    if is_hourly := counts.not_hourly(period_hours) is None:
        rows["passes_geh"] = rows["geh"] < criteria["max_geh"]
        rows["passes_flow"] = (
            rows["difference"].abs() / hours <= _tolerance(count / hours, criteria) * ROUNDING
        )
        rows["passes"] = rows["passes_geh"] | rows["passes_flow"]
    fit, bounds = fit_statistics(rows), criteria["volume_groups"] or VOLUME_GROUPS
    edges = [0, *bounds, None]
    return rows, {
        "period_hours": period_hours,
        "criteria": {**criteria, "count_hours": hours, "volume_groups": list(bounds)},
        "passes": (fit["share_passing"] or 0) > criteria["pass_rate"] if is_hourly else None,
        "all": fit,
        "groups": _fit_by(rows, rows["group"]),
        "link_types": _fit_by(rows, of_first_link(road_classes(links), counts.covers)),
        "classes": _fit_by(rows, counts.classes),
        "volume_groups": [
            {"from": edges[k], "below": edges[k + 1], **each}
            for k, each in _fit_by(rows, pd.Series(np.searchsorted(bounds, count, side="right"))).items()
        ],
        "screenlines": _screenlines(rows, counts, hours) if "screenline" in rows else {},
    }


def geh(modelled: Any, count: Any, hours: float) -> np.ndarray:
    """The GEH statistic of flows and counts that span so many hours."""
    total = (modelled + count) * hours
    return np.sqrt(2 * (modelled - count) ** 2 / np.where(total > 0, total, 1))


def fit_statistics(rows: pd.DataFrame) -> dict[str, float | None]:
    """The goodness-of-fit statistics of some counts. One that they leave undefined is None."""
    count, modelled = rows["count"], rows["modelled"]
    error = np.sqrt((rows["difference"] ** 2).mean())
    both_vary = count.nunique() > 1 and modelled.nunique() > 1
    shares = {
        "share_passing": "passes",
        "share_passing_geh": "passes_geh",
        "share_passing_flow": "passes_flow",
    }
    return {
        "counts": len(rows),
        "counted": float(count.sum()),
        "modelled": float(modelled.sum()),
        "mean_geh": float(rows["geh"].mean()),
        "share_geh_under_5": float((rows["geh"] < GOOD_GEH).mean()),
        "percent_rmse": float(100 * error / count.mean()) if count.any() else None,
        "r_squared": float(count.corr(modelled) ** 2) if both_vary else None,
        "slope": float(count @ modelled / (count @ count)) if count @ count else None,
        **{key: float(rows[column].mean()) if column in rows else None for key, column in shares.items()},
    }


def _tolerance(count: np.ndarray, criteria: Criteria) -> np.ndarray:
    """By how many vehicles an hour the flow criterion lets each hourly count be missed."""
    return np.select(
        [count < criteria["low_flow"], count > criteria["high_flow"]],
        [criteria["low_flow_tolerance"], criteria["high_flow_tolerance"]],
        criteria["flow_tolerance"] * count,
    )


def _fit_by(rows: pd.DataFrame, key: pd.Series) -> dict[Any, dict[str, float | None]]:
    return {name: fit_statistics(group) for name, group in rows.groupby(key)}


def _screenlines(rows: pd.DataFrame, counts: Counts, hours: float) -> dict[str, Any]:
    """Each screenline's totals, and those of each class that was counted on it.

    A class's count stays out of the total where the screenline also counts all vehicles on that link.
    """
    count_row = counts.covers.count_row.to_numpy()
    of_all = pd.Series(counts.user_class[count_row] == ALL_CLASSES)
    places = [pd.factorize(rows["screenline"])[0][count_row], counts.covers.link_row.to_numpy()]
    is_repeat = rows.index.isin(count_row[~of_all & of_all.groupby(places).transform("any")])

    def totals(own: pd.DataFrame) -> dict[str, Any]:
        counted, modelled = float(own["count"].sum()), float(own["modelled"].sum())
        tolerance = counts.criteria["screenline_tolerance"] * counted
        return {
            "counts": len(own),
            "counted": counted,
            "modelled": modelled,
            "percent_difference": 100 * (modelled - counted) / counted if counted else None,
            "geh": float(geh(modelled, counted, hours)),
            "passes": abs(modelled - counted) <= tolerance * ROUNDING,
        }

    return {
        str(name): totals(own[~is_repeat[own.index]])
        | {"classes": {each: totals(part) for each, part in own.groupby(counts.classes)}}
        for name, own in rows.groupby("screenline", sort=False)
    }
