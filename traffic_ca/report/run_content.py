"""What a page says about a run."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from traffic_ca.analysis.diff import scenario_name
from traffic_ca.analysis.run import Run
from traffic_ca.report.bands import is_connector
from traffic_ca.report.content import Content, Headline, PageTable, capacity_notes, distance_unit, link_table
from traffic_ca.report.design_content import design_tables
from traffic_ca.report.estimation_content import estimation_tables, has_estimation
from traffic_ca.report.formatting import number
from traffic_ca.report.reading_content import reading_sections
from traffic_ca.report.sensitivity_content import has_sensitivities, sensitivity_tables
from traffic_ca.report.validation_content import validation_parts


def run_content(run: Run, name: str) -> Content:
    summary, links = run.summary, run.links
    time, roads = summary["time_unit"], links[~is_connector(links)]
    headlines = [
        Headline("Trips assigned", number(summary["assigned_demand"]), _other_trips(summary)),
        Headline("Mean trip time", _mean_time(summary), time),
        Headline("Vehicle time", number(summary["vehicle_time"]), f"vehicle-{time}"),
        Headline("Vehicle distance", number(summary["vehicle_distance"]), distance_unit(summary)),
        Headline("Links over capacity", f"{(roads.volume_capacity > 1).sum():,}", f"of {len(roads):,}"),
    ]
    if summary.get("price_of_anarchy") is not None:
        headlines.append(Headline("Price of anarchy", f"{summary['price_of_anarchy']:.3f}", "system optimum"))
    columns = {"Flow": "flow", "Time": "time", "V/C": "volume_capacity"}
    tables = [
        link_table("Most congested links", roads[roads.flow > 0], roads.volume_capacity, columns),
        link_table("Busiest links", roads[roads.flow > 0], roads.flow, columns),
    ]
    if has_sensitivities(run):
        tables = sensitivity_tables(run) + tables
    tables = design_tables(run) + tables
    if has_estimation(run):
        tables = estimation_tables(run) + tables
    if len(summary["classes"]) > 1:
        tables.append(_class_table(summary["classes"]))
    state = "Converged" if run.converged else "Not converged: stopped"
    subtitle = (
        f"{_model(summary)}. {state} at a relative gap of {run.relative_gap:.1e} in iteration "
        f"{summary['iterations']:,} of {summary['method']}, after {number(summary['solve_seconds'])} s."
    )
    stopped = [] if run.converged else ["This run did not converge: its flows are not yet an equilibrium."]
    warnings = [*stopped, *run.warnings, *capacity_notes(links)]
    reading = reading_sections(summary["reading"]) if "reading" in summary else ()
    return Content(
        scenario_name(run) or name, subtitle, headlines, warnings, tables, reading, validation_parts(run)
    )


def _model(summary: Mapping[str, Any]) -> str:
    options = summary["options"] | {"gravity": "distribution" in summary}
    extras = {
        "route_choice": "logit route choice",
        "elastic": "elastic demand",
        "junctions": "junction costs",
        "gravity": "a gravity model",
    }
    used = " and ".join(words for option, words in extras.items() if options[option])
    name = "System optimum" if options["objective"] == "system" else "User equilibrium"
    return f"{name} with {used}" if used else name


def _mean_time(totals: Mapping[str, Any]) -> str:
    return number(totals["vehicle_time"] / totals["assigned_demand"] if totals["assigned_demand"] else None)


def _other_trips(summary: Mapping[str, Any]) -> str:
    reasons = {"intrazonal_demand": "within a zone", "unreachable_demand": "with no route"}
    others = [f"{number(summary[key])} {reason}" for key, reason in reasons.items() if summary[key]]
    parts = [f"plus {' and '.join(others)}"] if others else []
    if change := round(summary.get("elastic_change", 0), 2):
        parts.insert(0, f"{number(change, signed=True)} through elastic demand")
    return ", ".join(parts) or "all of the demand"


def _class_table(classes: Sequence[Mapping[str, Any]]) -> PageTable:
    rows = [
        {
            "Class": each["name"],
            "Car equivalents": number(each["pce"]),
            "Trips": number(each["assigned_demand"]),
            "Mean time": _mean_time(each),
            "Vehicle distance": number(each["vehicle_distance"]),
        }
        for each in classes
    ]
    return PageTable("Classes", pd.DataFrame(rows))
