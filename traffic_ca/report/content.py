"""What a page says about a run or a diff: its headline numbers and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from traffic_ca.analysis.counts import GOOD_GEH
from traffic_ca.analysis.diff import Diff, scenario_name
from traffic_ca.analysis.run import Run
from traffic_ca.report.bands import is_connector
from traffic_ca.report.wording import link_ids, link_names, number

MOST_ROWS = 10


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class Table:
    title: str
    cells: pd.DataFrame
    """Text. In a table of links, the index is the row of the link."""
    text_columns: int = 1
    of_links: bool = False


@dataclass(frozen=True)
class Content:
    title: str
    subtitle: str
    headlines: list[Headline]
    warnings: list[str]
    tables: list[Table]


class ChangedTotal(NamedTuple):
    label: str
    unit: str
    before: str
    after: str
    change: str
    percent: str


def run_content(run: Run, name: str) -> Content:
    summary, links = run.summary, run.links
    time, trips = summary["time_unit"], summary["assigned_demand"]
    roads = links[~is_connector(links)]
    headlines = [
        Headline("Trips assigned", number(trips), _other_trips(summary)),
        Headline("Mean trip time", number(summary["vehicle_time"] / trips if trips else None), time),
        Headline("Vehicle time", number(summary["vehicle_time"]), f"vehicle-{time}"),
        Headline("Vehicle distance", number(summary["vehicle_distance"]), _distance_unit(summary)),
        Headline("Links over capacity", f"{(roads.volume_capacity > 1).sum():,}", f"of {len(roads):,}"),
    ]
    if summary.get("price_of_anarchy") is not None:
        headlines.append(Headline("Price of anarchy", f"{summary['price_of_anarchy']:.3f}", "system optimum"))
    columns = {"Flow": "flow", "Time": "time", "V/C": "volume_capacity"}
    tables = [
        _link_table("Most congested links", roads[roads.flow > 0], roads.volume_capacity, columns),
        _link_table("Busiest links", roads[roads.flow > 0], roads.flow, columns),
    ]
    if run.counts is not None:
        tables.append(_fit_to_counts(summary["counts"]))
    state = "Converged" if run.converged else "Not converged: stopped"
    subtitle = (
        f"{state} at a relative gap of {run.relative_gap:.1e} in iteration {summary['iterations']:,} "
        f"of {summary['method']}, after {number(summary['solve_seconds'])} s."
    )
    stopped = [] if run.converged else ["This run did not converge: its flows are not yet an equilibrium."]
    return Content(scenario_name(run) or name, subtitle, headlines, stopped + run.warnings, tables)


def diff_content(diff: Diff) -> Content:
    summary, links = diff.summary, diff.links
    a, b = summary["name_a"], summary["name_b"]
    roads = links[~is_connector(links)]
    over_a, over_b = ((roads[f"volume_capacity_{run}"] > 1).sum() for run in "ab")
    headlines = [
        Headline(total.label, total.percent, f"{total.before} → {total.after} {total.unit}")
        for total in changed_totals(diff)
    ]
    headlines.append(
        Headline("Links over capacity", number(over_b - over_a, signed=True), f"{over_a:,} → {over_b:,}")
    )

    flows = {"Before": "flow_a", "After": "flow_b", "Change": "flow_change"}
    loads = {"Flow": "flow_b", "V/C before": "volume_capacity_a", "V/C after": "volume_capacity_b"}
    change, edited = roads.flow_change.round(3), links[links.status != "kept"]
    tables = [
        _link_table("Largest increases in flow", roads[change > 0], change, flows),
        _link_table("Largest decreases in flow", roads[change < 0], -change, flows),
        _link_table("Most congested links after", roads[roads.flow_b > 0], roads.volume_capacity_b, loads),
        _link_table(
            _some_of("Links closed and added", edited),
            edited,
            edited.flow_change.abs(),
            {"Status": "status"} | flows,
        ),
    ]
    edits = [f"{count:,} {status}" for status, count in edited.status.value_counts().items()]
    subtitle = (
        f"Before is {a}, at a relative gap of {summary['relative_gap_a']:.1e}. "
        f"After is {b}, at {summary['relative_gap_b']:.1e}."
        + (f" Links: {', '.join(edits)}." if edits else "")
    )
    inherited = [
        f"{'Both runs' if text in summary['warnings_a'] and text in summary['warnings_b'] else name}: {text}"
        for name, run in ((a, "a"), (b, "b"))
        for text in summary[f"warnings_{run}"]
    ]
    return Content(
        f"{b} compared with {a}", subtitle, headlines, [*diff.warnings, *dict.fromkeys(inherited)], tables
    )


def changed_totals(diff: Diff) -> list[ChangedTotal]:
    summary, time = diff.summary, diff.summary["time_unit"]
    totals = []
    for key, label, unit in [
        ("mean_trip_time", "Mean trip time", time),
        ("vehicle_time", "Vehicle time", f"vehicle-{time}"),
        ("vehicle_distance", "Vehicle distance", _distance_unit(summary)),
        ("assigned_demand", "Trips assigned", ""),
    ]:
        a, b, change = (summary[f"{key}_{which}"] for which in ("a", "b", "change"))
        percent = number(round(100 * change / a, 2), signed=True) + "%" if a and change is not None else "–"
        totals.append(ChangedTotal(label, unit, number(a), number(b), number(change, signed=True), percent))
    return totals


def _other_trips(summary: Mapping[str, Any]) -> str:
    reasons = {"intrazonal_demand": "within a zone", "unreachable_demand": "with no route"}
    others = [f"{number(summary[key])} {reason}" for key, reason in reasons.items() if summary[key]]
    return f"plus {' and '.join(others)}" if others else "all of the demand"


def _distance_unit(summary: Mapping[str, Any]) -> str:
    return f"vehicle-{summary['length_unit']}" if summary["length_unit"] else "vehicles × length"


def _link_table(title: str, links: pd.DataFrame, rank: pd.Series, columns: Mapping[str, str]) -> Table:
    """The links that rank highest, with these columns under these headings."""
    top = links.loc[rank[links.index].dropna().nlargest(MOST_ROWS).index]
    cells = {"Link": link_ids(top), "Nodes": top.from_node.astype(str) + " → " + top.to_node.astype(str)}
    if (names := link_names(top)).ne("").any():
        cells["Name"] = names
    text_columns = len(cells) + ("status" in columns.values())
    for heading, column in columns.items():
        cells[heading] = (
            top[column] if column == "status" else _aligned(top[column], column.endswith("_change"))
        )
    return Table(title, pd.DataFrame(cells), text_columns, of_links=True)


def _some_of(title: str, links: pd.DataFrame) -> str:
    return title if len(links) <= MOST_ROWS else f"{title}: {MOST_ROWS} of {len(links):,}"


def _aligned(values: pd.Series, signed: bool) -> pd.Series:
    """Numbers with the same decimals: as many as give the largest three digits, but two at most."""
    decimals = sum(not values.abs().max() >= limit for limit in (10, 100)) if values.any() else 0
    text = values.map(f"{{:{'+' * signed},.{decimals}f}}".format, na_action="ignore")
    return text.astype(str).str.replace("-", "−").fillna("–")


def _fit_to_counts(statistics: Mapping[str, Any]) -> Table:
    rows = [
        {
            "Group": group,
            "Counts": f"{fit['counts']:,}",
            "Counted": number(fit["counted"]),
            "Modelled": number(fit["modelled"]),
            f"GEH < {GOOD_GEH}": f"{fit['share_geh_under_5']:.0%}",
            "%RMSE": number(fit["percent_rmse"]),
            "R²": number(fit["r_squared"]),
        }
        for group, fit in [*statistics["groups"].items(), ("All counts", statistics["all"])]
    ]
    return Table("Fit to traffic counts", pd.DataFrame(rows))
