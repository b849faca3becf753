"""What a page says about a diff."""

from typing import NamedTuple

from traffic_ca.analysis.diff import Diff
from traffic_ca.analysis.diff_warnings import is_noisy, noise_note
from traffic_ca.analysis.noise.link_noise import real_change
from traffic_ca.report.appraisal_content import appraisal_tables, benefit_headline
from traffic_ca.report.bands import is_connector
from traffic_ca.report.content import MOST_ROWS, Content, Headline, capacity_notes, distance_unit, link_table
from traffic_ca.report.formatting import number


class ChangedTotal(NamedTuple):
    label: str
    unit: str
    before: str
    after: str
    change: str
    percent: str


def diff_content(diff: Diff) -> Content:
    summary, links = diff.summary, diff.links
    a, b = summary["name_a"], summary["name_b"]
    roads = links[~is_connector(links)]
    over_a, over_b = ((roads[f"volume_capacity_{run}"] > 1).sum() for run in "ab")
    headlines = [
        Headline(total.label, total.percent, f"{total.before} → {total.after} {total.unit}")
        for total in changed_totals(diff)
    ]
    if "user_benefit" in summary:
        headlines.insert(0, benefit_headline(summary))
    more_over = number(over_b - over_a, signed=True)
    headlines.append(Headline("Links over capacity", more_over, f"{over_a:,} → {over_b:,}"))

    flows = {"Before": "flow_a", "After": "flow_b", "Change": "flow_change"}
    loads = {"Flow": "flow_b", "V/C before": "volume_capacity_a", "V/C after": "volume_capacity_b"}
    change, edited = real_change(roads).round(3), links[links.status != "kept"]
    statuses = {"Status": "status"} | flows
    flows |= {"Noise": "flow_noise"} if summary.get("settling_gap") else {}
    some = f": {MOST_ROWS} of {len(edited):,}" if len(edited) > MOST_ROWS else ""
    tables = [
        link_table("Largest increases in flow", roads[change > 0], change, flows),
        link_table("Largest decreases in flow", roads[change < 0], -change, flows),
        link_table("Most congested links after", roads[roads.flow_b > 0], roads.volume_capacity_b, loads),
        link_table(f"Links closed and added{some}", edited, edited.flow_change.abs(), statuses),
        *appraisal_tables(diff),
    ]
    edits = [f"{count:,} {status}" for status, count in edited.status.value_counts().items()]
    subtitle = (
        f"Before is {a}, at a relative gap of {summary['relative_gap_a']:.1e}. "
        f"After is {b}, at {summary['relative_gap_b']:.1e}."
        + (f" Links: {', '.join(edits)}." if edits else "")
    )
    if (note := noise_note(summary)) and not is_noisy(summary):  # or else it is among the warnings
        subtitle += f" {note}"
    warnings = [*diff.warnings, *_warnings_of_runs(diff), *capacity_notes(links)]
    return Content(f"{b} compared with {a}", subtitle, headlines, warnings, tables)


def _warnings_of_runs(diff: Diff) -> list[str]:
    whose: dict[str, str] = {}
    for run in "ab":
        for text in diff.summary[f"warnings_{run}"]:
            whose[text] = "Both runs" if text in whose else diff.summary[f"name_{run}"]
    return [f"{name}: {text}" for text, name in whose.items()]


def changed_totals(diff: Diff) -> list[ChangedTotal]:
    summary, time = diff.summary, diff.summary["time_unit"]
    totals = []
    for key, label, unit in [
        ("mean_trip_time", "Mean trip time", time),
        ("vehicle_time", "Vehicle time", f"vehicle-{time}"),
        ("vehicle_distance", "Vehicle distance", distance_unit(summary)),
        ("vehicle_delay", "Delay", f"vehicle-{time}"),
        ("toll_revenue", "Toll revenue", ""),
        ("assigned_demand", "Trips assigned", ""),
    ]:
        if key in ("vehicle_delay", "toll_revenue") and not any(summary.get(f"{key}_{run}") for run in "ab"):
            continue
        a, b, change = (summary[f"{key}_{which}"] for which in ("a", "b", "change"))
        percent = number(round(100 * change / a, 2), signed=True) + "%" if a and change is not None else "–"
        totals.append(ChangedTotal(label, unit, number(a), number(b), number(change, signed=True), percent))
    return totals
