"""What a page says about a diff's user benefit, and about its totals by road class and user class."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from traffic_ca.analysis.appraisal.breakdown import ALL
from traffic_ca.analysis.diff import Diff
from traffic_ca.report.content import MOST_ROWS, Headline, PageTable
from traffic_ca.report.formatting import number, printable

STATUS_LABELS = {"cut_off": "Cut off", "connected": "Newly connected", "unpriced": "Cost unknown"}


def benefit_headline(summary: Mapping[str, Any]) -> Headline:
    """The user benefit, beside its noise and the trips that it leaves out."""
    if (benefit := summary["user_benefit"]) is None:
        return Headline("User benefit", "–", "not known: see the warnings")
    noise = summary["user_benefit_noise"]
    size = f"±{number(round(noise, 2))}" if noise >= 0.01 else "under 0.01"
    detail = f"vehicle-{summary['time_unit']}, {'within the ' * (noise > abs(benefit))}noise {size}"
    if left_out := sum(summary[f"trips_{status}"] for status in STATUS_LABELS):
        detail += f"; {number(left_out)} trips are left out"
    return Headline("User benefit", number(benefit, signed=True), detail)


def appraisal_tables(diff: Diff) -> list[PageTable]:
    """The OD pairs left out, the zones that gain and lose most, and the totals by class and link type."""
    tables, unit = [], f"vehicle-{diff.summary['time_unit']}"
    if diff.pairs_left_out is not None:
        tables.append(_pairs_left_out(diff.pairs_left_out))
    if diff.zones is not None:
        benefit = diff.zones.user_benefit_origin.round(3)
        for title, size in (("Origins that gain most", benefit), ("Origins that lose most", -benefit)):
            top = diff.zones.loc[size[size > 0].nlargest(MOST_ROWS).index]
            cells = {
                "Zone": top.zone_id.map(printable),
                "Trips": top.trips_origin.map(number),
                "Benefit": _signed(top.user_benefit_origin),
                "Per trip": _signed((top.user_benefit_origin / top.trips_origin).round(3)),
            }
            tables.append(PageTable(title, pd.DataFrame(cells), note=f"User benefit is in {unit}."))
    if diff.totals is not None:
        benefits = diff.summary.get("user_benefit_by_class", {})
        tables += [
            _changes(diff.totals, "class", "Class", benefits),
            _changes(diff.totals, "link_type", "Link type", {}),
        ]
    return tables


def _pairs_left_out(pairs: pd.DataFrame) -> PageTable:
    top = pairs.head(MOST_ROWS)
    cells = {
        "From": top.origin.map(printable),
        "To": top.destination.map(printable),
        **({"Class": top["class"].map(printable)} if (pairs["class"] != ALL).any() else {}),
        "Why": top.status.map(STATUS_LABELS),
        "Trips before": top.trips_a.map(number),
        "After": top.trips_b.map(number),
    }
    some = f": {MOST_ROWS} of {len(pairs):,}" if len(pairs) > MOST_ROWS else ""
    return PageTable(f"OD pairs left out of the benefit{some}", pd.DataFrame(cells), len(cells) - 2)


def _changes(totals: pd.DataFrame, key: str, heading: str, benefits: Mapping[str, float | None]) -> PageTable:
    """The changes in the totals, by class or by link type. It is empty if there is only one of those."""
    labels = {"vehicle_time": "Time", "vehicle_distance": "Distance", "vehicle_delay": "Delay"}
    labels |= {"toll_revenue": "Tolls"} if totals.toll_revenue_change.any() else {}
    sums = totals.groupby(key, sort=False)[[f"{name}_change" for name in labels]].sum()
    sums = sums.set_axis(list(labels.values()), axis=1).assign(
        **{"Benefit": pd.Series(benefits)} if benefits else {}
    )
    cells = sums.apply(_signed).rename(index=printable).reset_index(names=heading)
    return PageTable(f"Changes by {heading.lower()}", cells if len(cells) > 1 else cells[:0])


def _signed(values: pd.Series) -> pd.Series:
    return values.map(lambda value: number(value, signed=True))
