"""The summary that a command prints when a run ends."""

from collections.abc import Mapping
from typing import Any

from traffic_ca.cli.console import show

_STOPS = {
    "max_iterations": "stopped at --max-iterations",
    "max_seconds": "stopped at --max-seconds",
    "interrupted": "interrupted",
    "no_descent": "no step gives further descent",
}


def ending(summary: Mapping[str, Any]) -> str:
    return "Converged" if summary["converged"] else f"Not converged: {_STOPS[summary['stop_reason']]}"


def readable(value: float) -> str:
    """Format a number with thousands separators, and only the decimals that matter."""
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.3g}"


def show_facts(facts: Mapping[str, str]) -> None:
    for name, text in facts.items():
        show(f"  {name:<18}{text}")


def _trips(summary: Mapping[str, Any]) -> str:
    """How many trips were assigned, and what became of the others."""
    parts = [f"{readable(summary['assigned_demand'])} assigned"]
    for key, words in ("intrazonal_demand", "within a zone"), ("unreachable_demand", "with no route"):
        if summary[key]:
            parts.append(f"{readable(summary[key])} {words}")
    if round(change := summary.get("elastic_change", 0), 2):
        parts.append(f"{readable(abs(change))} {'gained' if change > 0 else 'lost'} through elastic demand")
    return ", ".join(parts)


def _fit(fit: Mapping[str, Any]) -> str:
    """How well the flows match the traffic counts."""
    error = "" if fit["percent_rmse"] is None else f", and the RMSE is {fit['percent_rmse']:.1f}%"
    if fit["share_passing"] is None:
        return f"{fit['counts']:,} are too large for hourly criteria{error}"
    return f"{fit['share_geh_under_5']:.0%} of {fit['counts']:,} have a GEH under 5{error}"


def _validation(fits: Mapping[str, Any]) -> dict[str, str]:
    """The fit to all counts, and the verdicts on counts and screenlines."""
    facts = {"counts": _fit(fits["all"])}
    if fits["passes"] is not None:
        verdict, wanted = "met" if fits["passes"] else "not met", 100 * fits["criteria"]["pass_rate"]
        share = fits["all"]["share_passing"]
        facts["criteria"] = f"{verdict}: {share:.1%} of counts pass, and over {wanted:g}% should"
    if passes := [each["passes"] for each in fits["screenlines"].values()]:
        facts["screenlines"] = f"{sum(passes):,} of {len(passes):,} pass"
    return facts


def _estimation(estimation: Mapping[str, Any]) -> dict[str, str]:
    """The fit before and after matrix estimation, and the criteria that the change misses."""
    facts = {}
    for key, name in ("fitted", "fitted counts"), ("held_out", "held-out counts"):
        if fits := estimation[key]:
            error = fits["before"]["percent_rmse"]
            facts[name] = _fit(fits["after"]) + ("" if error is None else f" (prior: {error:.1f}%)")
    parts = "cells", "origins", "destinations", "trip_lengths"
    missed = [part for part in parts if not all(each[part]["passes"] for each in estimation["changes"])]
    beyond = f"beyond the criteria for {', '.join(missed).replace('_', ' ')}"
    return facts | {"matrix change": beyond if missed else "within the criteria"}


def _design(design: Mapping[str, Any]) -> dict[str, str]:
    """What the best design gains, and how far the starts agree on it."""
    gain = design["vehicle_time_before"] - design["objective"]
    facts = {
        "before the design": readable(design["vehicle_time_before"]),
        "investment": readable(design["investment"]),
        "best found": f"{design['objective']:,.8g} with the investment, a net gain of {readable(gain)}",
    }
    if design.get("share_of_gap_won") is not None:
        facts["tolls win"] = f"{design['share_of_gap_won']:.1%} of the gap to the system optimum"
    if ends := [each["objective"] for each in design["starts"] if each["start"].isdigit()]:
        facts["starts"] = (
            f"{len(ends)}, from {min(ends):,.8g} to {max(ends):,.8g}. A better design may exist."
        )
    if design["stop_reason"] != "converged":
        facts["search"] = _STOPS[design["stop_reason"]]
    return facts


def show_summary(summary: Mapping[str, Any]) -> None:
    """Print how a run ended and its main totals, from its summary.json."""
    count = summary["iterations"]
    show(
        f"{ending(summary)}. Relative gap {summary['relative_gap']:.2e} after {count:,} "
        f"iteration{'' if count == 1 else 's'} of {summary['method']}, in {summary['solve_seconds']:.2f} s."
    )
    facts = {
        "trips": _trips(summary),
        "vehicle time": f"{readable(summary['vehicle_time'])} {summary['time_unit']}",
    }
    if summary["vehicle_distance"]:
        unit = summary["length_unit"] or ""
        facts["vehicle distance"] = f"{readable(summary['vehicle_distance'])} {unit}".strip()
    if summary["objective"] is not None and "design" not in summary:  # a design has an objective of its own
        facts["objective"] = f"{summary['objective']:,.12g}"
    if summary.get("price_of_anarchy") is not None:
        facts["price of anarchy"] = f"{summary['price_of_anarchy']:.4f}"
    for each in summary.get("distribution", {}).get("classes", ()):
        name = f"gravity, {each['name']} " if each["name"] else "gravity"
        facts[name] = f"beta {each['beta']:.6g}, mean cost {each['mean_cost']:.6g} {summary['time_unit']}"
    if "counts" in summary:
        facts |= _validation(summary["counts"])
    if "design" in summary:
        facts |= _design(summary["design"])
    if "estimation" in summary:
        facts |= _estimation(summary["estimation"])
    show_facts(facts)
