"""The few lines that end a run."""

from collections.abc import Mapping
from typing import Any

from traffic_ca.cli.console import show

STOPS = {
    "converged": "Converged",
    "max_iterations": "Not converged: stopped at --max-iterations",
    "max_seconds": "Not converged: stopped at --max-seconds",
    "interrupted": "Not converged: interrupted",
    "no_descent": "Not converged: no step gives further descent",
}


def amount(value: float) -> str:
    """With thousands separators, and only the decimals that matter."""
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.3g}"


def show_facts(facts: Mapping[str, str]) -> None:
    for name, text in facts.items():
        show(f"  {name:<18}{text}")


def trips(summary: Mapping[str, Any]) -> str:
    """Every trip accounted for."""
    parts = [f"{amount(summary['assigned_demand'])} assigned"]
    for key, words in ("intrazonal_demand", "within a zone"), ("unreachable_demand", "with no route"):
        if summary[key]:
            parts.append(f"{amount(summary[key])} {words}")
    return ", ".join(parts)


def show_summary(summary: Mapping[str, Any]) -> None:
    count = summary["iterations"]
    show(
        f"{STOPS[summary['stop_reason']]}. Relative gap {summary['relative_gap']:.2e} after {count:,} "
        f"iteration{'' if count == 1 else 's'} of {summary['method']}, in {summary['solve_seconds']:.2f} s."
    )
    facts = {
        "trips": trips(summary),
        "vehicle time": f"{amount(summary['vehicle_time'])} {summary['time_unit']}",
    }
    if summary["vehicle_distance"]:
        facts["vehicle distance"] = (
            f"{amount(summary['vehicle_distance'])} {summary['length_unit'] or ''}".strip()
        )
    if summary["objective"] is not None:
        facts["objective"] = f"{summary['objective']:,.12g}"
    if summary.get("price_of_anarchy") is not None:
        facts["price of anarchy"] = f"{summary['price_of_anarchy']:.4f}"
    show_facts(facts)
