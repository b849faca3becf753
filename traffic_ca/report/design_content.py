"""What a page says about a design: what it gains, what it changes, and what each start reached."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from traffic_ca.analysis.run import Run
from traffic_ca.report.content import PageTable
from traffic_ca.report.formatting import link_ids, link_names, number

MOST_ROWS = 30

_STOPS = {
    "converged": "Finished",
    "max_seconds": "Time limit",
    "interrupted": "Interrupted",
    "failed": "Failed",
}


def design_tables(run: Run) -> list[PageTable]:
    """Empty unless the run is that of a design."""
    if run.design is None:
        return []
    design = run.summary["design"]
    return [_gains(run.summary), _changes(run.design), *([_starts(design)] if design["starts"] else [])]


def _gains(summary: Mapping[str, Any]) -> PageTable:
    design, note = summary["design"], ""
    totals = {
        "Vehicle time before": design["vehicle_time_before"],
        "Vehicle time with the design": summary["vehicle_time"],
        "Investment": design["investment"],
        "Objective: their sum": design["objective"],
        "Net gain": design["vehicle_time_before"] - design["objective"],
    }
    if (share := design.get("share_of_gap_won")) is not None:
        note = (
            f"The tolls win {share:.1%} of the gap between no new tolls, at "
            f"{number(design['vehicle_time_untolled'])}, and the system optimum, at "
            f"{number(design['vehicle_time_system_optimum'])}."
        )
    cells = {"Total": list(totals), f"Vehicle-{summary['time_unit']}": [number(v) for v in totals.values()]}
    return PageTable("The best design found", pd.DataFrame(cells), note=note)


def _changes(design: pd.DataFrame) -> PageTable:
    changed = design[design["added"] != 0]
    top = changed.sort_values(["investment", "added"], ascending=False, key=abs, kind="stable").head(
        MOST_ROWS
    )
    cells = {"Link": link_ids(top)}
    if (names := link_names(top)).ne("").any():
        cells["Name"] = names
    cells["Change"] = top["change"]
    text_columns = len(cells)
    cells |= {name.title(): top[name].map(number) for name in ("before", "added", "investment")}
    note = f"{len(changed):,} of {len(design):,} values change, and design.csv lists them all."
    if at_most := int((changed["added"] == changed["max"]).sum()):
        note += f" At their max: {at_most:,}."
    return PageTable("What the design changes", pd.DataFrame(cells), text_columns, note=note)


def _starts(design: Mapping[str, Any]) -> PageTable:
    rows = [
        {
            "Start": each["start"].title(),
            "End": _STOPS[each["stop_reason"]],
            "Equilibria": f"{each['equilibria']:,}",
            "Objective": f"{each['objective']:,.7g}",
        }
        for each in sorted(design["starts"], key=lambda each: each["objective"])[:MOST_ROWS]
    ]
    note = (
        "The problem is not convex, so a better design may exist. If the starts disagree, try more of them."
    )
    return PageTable("What each start reached", pd.DataFrame(rows), 2, note=note)
