"""`estimate`: the whole study, from the checks to an ordinary run of the adjusted matrix."""

from dataclasses import replace
from os import PathLike
from typing import Any, Unpack

import pandas as pd

from traffic_ca.analysis.counts import compare_counts, fit_statistics
from traffic_ca.assignment.api import Demands, warn_of
from traffic_ca.assignment.options import AssignOptions
from traffic_ca.assignment.request import Request
from traffic_ca.assignment.run import run
from traffic_ca.compiled import Threads
from traffic_ca.demand.options import EstimationOptions
from traffic_ca.equilibrium.solve import Monitor
from traffic_ca.errors import ConvergenceWarning, Finding, InputError
from traffic_ca.network.network import Network
from traffic_ca.options.advice import setting
from traffic_ca.options.declaration import checked, completed, part_of
from traffic_ca.options.keywords import takes_options
from traffic_ca.results.column_types import plain
from traffic_ca.results.result import Result
from traffic_ca.studies.estimation.options import EstimateOptions
from traffic_ca.studies.estimation.study import FITTED, HELD_OUT, Estimate, adjusted

WORSE = 1.0
"""A rise in the held-out counts' %RMSE of so many points gets a warning."""


@takes_options
def estimate(  # type: ignore[misc]  # `counts` is an option of assign too
    network: Network,
    demand: Demands,
    counts: pd.DataFrame | str | PathLike[str],
    **options: Unpack[EstimateOptions],
) -> Result:
    """Adjust a trip matrix so that its equilibrium matches traffic counts, and assign it.

    Cells stay non-negative, empty cells stay empty, and trip ends change sooner than single cells. Ctrl-C or
    `max_seconds` ends the search with the best matrix so far, and a ConvergenceWarning. `progress` is called
    once for each matrix that is tried. See docs/estimation.md.

    Parameters
    ----------
    network
        The roads, from `read_network` or `Network`.
    demand
        The prior: one Demand, or user classes. A Gravity is distributed first, and its matrix is the prior.
    counts
        A table of counts, or its file. It may have the columns `weight`, `held_out`, `class` and `station`.
    **options
        Those of `assign`, and the trade between fit and change: see `EstimateOptions`.

    Returns
    -------
    Result
        The run of the adjusted matrix, which is its `demand`. Its summary's `estimation` has the fit before
        and after, and how far the matrix has changed.

    Examples
    --------
    Braess's six drivers share two routes, so a count of 4 on one of them calls for 8 trips.

    >>> network = tca.read_network("networks/braess/braess_net.tntp")
    >>> prior = tca.read_demand("networks/braess/braess_trips.tntp")
    >>> counts = pd.DataFrame({"from_node": [1], "to_node": [3], "count": [4]})
    >>> round(tca.estimate(network, prior, counts, prior_weight=1e-6).demand.total, 2)
    8.0
    """
    given = checked(EstimateOptions, options, "estimate()")
    own = completed(EstimationOptions, part_of(EstimationOptions, given), "estimate()")
    # Sensitivities are refused with a gravity model, but the run that has them is of the estimated matrix.
    sensitivities = given.pop("sensitivities", False)
    request = Request.of(network, demand, {**part_of(AssignOptions, given), "counts": counts})
    _refuse_uncovered(request)
    clock = Monitor(request.options, request.options["progress"])
    with Threads(request.options["threads"]) as threads, clock.catching_interrupts():
        found = adjusted(request, own, threads, clock)
    result = _with_estimation(run(found.request.with_options(sensitivities=sensitivities)), found)
    request.warn(stopped_early(found.summary), ConvergenceWarning)
    warn_of(result, request)
    return result


def stopped_early(estimation: dict[str, Any]) -> list[str]:
    """A warning if the summary's `estimation` shows that the search has not converged."""
    reason = estimation["stop_reason"]
    message = f"Estimation stopped early ({reason}). The matrix is the best so far, which may be the prior."
    return [] if reason == "converged" else [message]


def _refuse_uncovered(request: Request) -> None:
    """Raise an InputError for counts that cannot be read in full, and for a model with no derivatives."""
    if request.counts is None:
        raise InputError(f"Estimation needs traffic counts. Give {setting('counts', 'FILE')}.")
    parts = {
        "logit route choice": request.options["route_choice"],
        "elastic demand": request.options["elastic"],
        "junction costs": request.network.junctions,
    }
    used = " or ".join(name for name, part in parts.items() if part is not None)
    refused = [Finding(f"Matrix estimation is not supported with {used}. Estimate without that.")]
    if faults := [*request.counts.unread, *(refused if used else [])]:
        raise InputError(*faults)


def _with_estimation(result: Result, found: Estimate) -> Result:
    """The run with `estimation` in its summary, and `modelled_before`, `use` and `doubt` in its counts."""
    counts, hours = found.request.counts, found.request.network.period_hours
    assert counts is not None and result.counts is not None
    before = compare_counts(result.links, counts, vehicles=found.vehicles_before, period_hours=hours)[0]
    fits = {
        key: {"before": _fit(before[rows]), "after": _fit(result.counts[rows])} if rows.any() else None
        for key, rows in {"fitted": found.use == FITTED, "held_out": found.use == HELD_OUT}.items()
    }
    columns = {"modelled_before": before["modelled"], "use": found.use, "doubt": found.doubt}
    table = result.counts.rename(columns={name: f"input_{name}" for name in columns}).assign(**columns)
    warnings = [
        *result.warnings,
        *found.warnings,
        *_overfitted(fits["held_out"]),
        *stopped_early(found.summary),
    ]
    summary = result.summary | {
        "estimation": plain(fits | found.summary),
        "warnings": list(dict.fromkeys(warnings)),
    }
    return replace(result, counts=table, summary=summary)


def _overfitted(held_out: dict[str, Any] | None) -> list[str]:
    before, after = (held_out and held_out[side]["percent_rmse"] for side in ("before", "after"))
    if not before or not after or after < before + WORSE:
        return []
    return [
        f"The held-out counts fit worse than before: their %RMSE rose from {before:.1f} to {after:.1f}. The "
        "matrix may have been bent to errors in the counts. "
        f"Keep the prior, or raise {setting('prior_weight')}."
    ]


def _fit(rows: pd.DataFrame) -> dict[str, Any]:
    return fit_statistics(rows) | {
        "groups": {name: fit_statistics(own) for name, own in rows.groupby("group")}
    }
