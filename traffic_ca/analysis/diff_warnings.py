"""Why the difference between two runs may not mean what it seems to."""

from collections.abc import Iterator
from math import floor, isclose, log10
from typing import Any

import pandas as pd

from traffic_ca.analysis.diff_route_sets import route_set_warnings
from traffic_ca.analysis.noise.run_error import NOISE_PER_GAP
from traffic_ca.analysis.run import Run
from traffic_ca.options.advice import setting
from traffic_ca.tables.ids import canonical

# At gaps this tight, a change that is smaller than the noise is simply no change.
SETTLED_GAP = 1e-9
# The noise on links gets a warning once the largest is this share of the largest real change.
NOISY = 0.25


def diff_warnings(
    a: Run, b: Run, summary: dict[str, Any], before: pd.DataFrame, after: pd.DataFrame
) -> list[str]:
    """Every warning about comparing a with b. `before` and `after` hold their common links, row by row."""
    names = summary["name_a"], summary["name_b"]
    return [
        *_loose_gaps(a, b, names),
        *([note] if (note := noise_note(summary)) and is_noisy(summary) else []),
        *_moved_links(before, after),
        *_other_network(len(before), min(len(a.links), len(b.links))),
        *_lost_trips(a, b, names),
        *_elastic_trips(a, b),
        *_distributed_trips(a, b),
        *route_set_warnings(a, b, before, after),
    ]


def relative_change(time_a: float, time_b: float) -> float:
    """The difference between two vehicle times, as a share of the larger."""
    return abs(time_b - time_a) / (max(time_a, time_b) or 1)


def is_too_loose(gap: float, change: float) -> bool:
    """Whether a run with this gap can be off by as much as this relative change in vehicle time."""
    return gap > max(change / NOISE_PER_GAP, SETTLED_GAP)


def gap_to_ask_for(change: float) -> float:
    """The gap to advise for a relative change this small: a power of ten, with a tenfold margin."""
    return 10.0 ** floor(log10(max(change / NOISE_PER_GAP / 10, SETTLED_GAP)))


def _loose_gaps(a: Run, b: Run, names: tuple[str, str]) -> Iterator[str]:
    """Warn if a run's gap is too loose for the change, or if it did not converge."""
    change = relative_change(a.summary["vehicle_time"], b.summary["vehicle_time"])
    for name, run in zip(names, (a, b), strict=True):
        if is_too_loose(run.relative_gap, change):
            yield (
                f"The gap of {name}, {run.relative_gap:.1e}, is too loose to trust a change of "
                f"{100 * change:.3g}% in vehicle time. Run it again with "
                f"{setting('gap', gap_to_ask_for(change))}."
            )
        elif not run.converged:
            yield (
                f"{name} did not converge: it stopped at a gap of {run.relative_gap:.1e}. "
                "Small changes on single links may be noise."
            )


def noise_note(summary: dict[str, Any]) -> str | None:
    """What the noise on links is and how to be rid of it, unless it is too slight to matter."""
    if not summary.get("settling_gap"):
        return None
    hidden = summary["links_within_noise"]
    left_out = f" The changes of {hidden:,} of the links are within it, and are left off the map and lists."
    return (
        f"Convergence noise reaches {summary['largest_flow_noise']:,.4g} on a link, and the largest real "
        f"change in flow is {summary['largest_real_change']:,.4g}.{left_out if hidden else ''} "
        f"To settle it, run both again with {setting('gap', summary['settling_gap'])}."
    )


def is_noisy(summary: dict[str, Any]) -> bool:
    """Whether the noise on links is of a size with the real changes, and so deserves a warning."""
    return bool(summary["largest_flow_noise"] > NOISY * summary["largest_real_change"])


def _moved_links(before: pd.DataFrame, after: pd.DataFrame) -> Iterator[str]:
    """Warn if a link id has other end nodes in b, as when a new export has renumbered the links."""
    tails, heads = (canonical(before[end]) != canonical(after[end]) for end in ("from_node", "to_node"))
    if len(moved := after.link_id[tails | heads]):
        yield (
            f"{len(moved):,} link ids, the first being {moved.iloc[0]}, have other end nodes in the second "
            "run. Links are compared by link_id: check that an id means the same link in both."
        )


def _other_network(shared: int, links: int) -> Iterator[str]:
    """Warn if few links match. Unrelated networks with numbered nodes share a few by chance."""
    if shared < links / 2:
        yield (
            f"The runs have only {shared:,} of {links:,} links in common. Check that they are versions of "
            "one network, with the same ids."
        )


def _lost_trips(a: Run, b: Run, names: tuple[str, str]) -> Iterator[str]:
    """Warn if the trips with no route differ. Cutting a zone off lowers vehicle time, like a gain."""
    lost_a, lost_b = a.summary["unreachable_demand"], b.summary["unreachable_demand"]
    if not isclose(lost_a, lost_b):
        yield (
            f"{lost_a:,.10g} trips have no route in {names[0]}, and {lost_b:,.10g} in {names[1]}. "
            "Vehicle time and distance leave them out, so the totals do not cover the same trips."
        )


def _elastic_trips(a: Run, b: Run) -> Iterator[str]:
    """Warn if elastic demand changes the number of trips, which also changes vehicle time."""
    change = b.summary.get("elastic_change", 0) - a.summary.get("elastic_change", 0)
    if abs(change) > 1e-4 * a.summary["assigned_demand"]:
        yield (
            f"Elastic demand changes the trips by {change:+,.6g}. The totals do not cover the same trips, "
            "so less vehicle time need not be a gain."
        )


def _distributed_trips(a: Run, b: Run) -> Iterator[str]:
    """Warn if a gravity model's β differs, as when each run has been calibrated to the same mean cost."""
    before, after = (
        {each["name"]: each["beta"] for each in run.summary.get("distribution", {}).get("classes", ())}
        for run in (a, b)
    )
    for name in before:
        if not isclose(before[name], after.get(name, before[name]), rel_tol=1e-4):
            yield (
                f"The gravity model{f' of class {name!r}' if name else ''} has a beta of {before[name]:.6g} "
                f"in the first run and {after[name]:.6g} in the second, which moves trips by itself. "
                "To judge a scheme, give both runs the first one's beta."
            )
