"""Whether two logit runs chose among the same routes. If not, part of their difference is due to the set."""

from collections.abc import Iterator
from itertools import product

import pandas as pd

from traffic_ca.analysis.run import Run
from traffic_ca.options.advice import as_keyword


def route_set_warnings(a: Run, b: Run, before: pd.DataFrame, after: pd.DataFrame) -> Iterator[str]:
    """Warn if the runs' route sets differ by a jump. `before` and `after` hold their common links."""
    kinds = {_kind(a), _kind(b)}
    if None in kinds or "dial" not in kinds:
        return
    if len(kinds) > 1:
        fact = "The runs' route sets differ: one is Dial's, and the other the equilibrium set."
    elif "dial_routes" in a.summary and "dial_routes" in b.summary:
        if not (origins := _other_origins(a.summary["dial_routes"], b.summary["dial_routes"])):
            return
        fact = f"Dial's route sets differ between the runs, for {len(origins):,} of the origins."
    elif _is_same_at_free_flow(a, b, before, after):
        return
    else:
        fact = "Dial's route sets may differ between the runs: an older run does not record its set."
    yield (  # logit has no flag, and a scenario file writes this as Python does
        f"{fact} That alone can move totals by percents. To compare runs, give logit route choice "
        f"{as_keyword('routes', 'equilibrium')} in both."
    )


def _kind(run: Run) -> str | None:
    """A run's route set, or None without logit choice. Runs that name none have Dial's."""
    logit = run.summary.get("options", {}).get("route_choice")
    return logit.get("routes", "dial") if logit else None


def _other_origins(a: dict[str, dict[str, str]], b: dict[str, dict[str, str]]) -> set[str]:
    """The origins of both runs whose fingerprints differ. Classes match by name, or else all with all."""
    classes = [(a[name], b[name]) for name in a if name in b] or list(product(a.values(), b.values()))
    return {
        origin for one, other in classes for origin in one if other.get(origin, one[origin]) != one[origin]
    }


def _is_same_at_free_flow(a: Run, b: Run, before: pd.DataFrame, after: pd.DataFrame) -> bool:
    """Whether nothing that the runs' tables show could have changed Dial's set."""
    columns = [
        name for name in ("free_flow_time", "toll", "length", "preload") if name in before or name in after
    ]
    one, other = (links.reindex(columns=columns).reset_index(drop=True) for links in (before, after))
    return (
        len(a.links) == len(b.links) == len(before)
        and one.fillna(0).eq(other.fillna(0)).all(axis=None)
        and (before["time"].isna().to_numpy() == after["time"].isna().to_numpy()).all()  # closed links
        and len({0 if run.turns is None else len(run.turns) for run in (a, b)}) == 1
    )
