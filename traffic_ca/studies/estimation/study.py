"""The steps of one estimation: the prior's equilibrium, the doubts about the counts, and the search."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.saved_routes import start_from
from traffic_ca.assignment.request import Request
from traffic_ca.compiled import Threads
from traffic_ca.demand.options import EstimationOptions
from traffic_ca.equilibrium.solve import Monitor
from traffic_ca.errors import InputError
from traffic_ca.studies.equilibria import cut_short
from traffic_ca.studies.estimation import doubts, prior
from traffic_ca.studies.estimation.changes import changes, trip_lengths
from traffic_ca.studies.estimation.count_model import CountModel
from traffic_ca.studies.estimation.search import Search
from traffic_ca.tables.text import TEXT

FITTED, HELD_OUT, LEFT_OUT = "fitted", "held out", "left out"


@dataclass(frozen=True, eq=False)
class Estimate:
    """The adjusted matrices, ready to assign, and what the run is to record about the search."""

    request: Request  # for the run of the adjusted matrices, from the best equilibrium
    vehicles_before: np.ndarray  # [class, link], at the prior's equilibrium
    use: np.ndarray  # per count: FITTED, HELD_OUT or LEFT_OUT
    doubt: pd.Series  # per count, the kind of doubt about it, if any
    summary: dict[str, Any]
    warnings: list[str]


def adjusted(request: Request, options: EstimationOptions, threads: Threads, clock: Monitor) -> Estimate:
    """Fit the request's matrices to its counts, until the search converges or the `clock` stops it."""
    assert request.counts is not None
    model = CountModel(request.formulate(threads), request.counts)
    closed = doubts.on_closed_links(model)
    use = _uses(model, closed)
    request.warn([*request.warnings, *doubts.as_warnings(closed)])
    given, (request, gravity) = request, prior.distributed(request, threads, clock)
    if request is not given:
        model = replace(model, formulation=request.formulate(threads))

    formulation, is_fitted = model.formulation, use == FITTED
    weight = model.counts.weight * is_fitted
    search = Search(model, clock, weight, options["prior_weight"], options["max_equilibria"])
    search.start(request.warm)
    before, lengths = search.best.vehicles, trip_lengths(formulation, search.best.x)
    contradictions = doubts.contradictions(model, search.best.x, is_fitted)
    request.warn(doubts.as_warnings(contradictions))
    is_unsolved = cut_short(clock) is not None
    stop_reason = search.run()

    best = search.best.x
    unpassed = doubts.passed_by_no_trip(model, best, is_fitted)
    kinds = {row: doubt.kind for doubt in [*contradictions, *unpassed, *closed] for row in doubt.counts}
    warnings = gravity.pop("warnings", [])
    warnings += [*doubts.as_warnings(closed + unpassed), *doubts.as_warnings(contradictions)]
    summary = {
        "stop_reason": stop_reason,
        "seconds": clock.seconds,
        "count_error": search.error,
        "changes": changes(formulation, best.trips, lengths, options),
        "history": search.history,
        "options": options,
        **gravity,
    }
    request = replace(prior.with_trips(request, formulation, best.trips), warm=start_from(formulation, best))
    limit = 0 if is_unsolved else request.options["max_iterations"]
    request = request.with_options(progress=None, max_iterations=limit)
    return Estimate(request, before, use, pd.Series(kinds, range(len(use)), TEXT), summary, warnings)


def _uses(model: CountModel, closed: list[doubts.Doubt]) -> np.ndarray:
    """What each count is used for. It is an InputError if there is nothing to fit, or nothing to adjust."""
    counts = model.counts
    use = np.select([counts.held_out, counts.weight == 0], [HELD_OUT, LEFT_OUT], FITTED)
    use[[row for doubt in closed for row in doubt.counts]] = LEFT_OUT
    if not (use == FITTED).any():
        raise InputError(
            "No count is left to fit: each is held out, has a weight of zero, or lies on a closed link.",
            *doubts.as_warnings(closed),
        )
    if not len(model.formulation.problem.trips):
        raise InputError("The prior has no trips between zones, and empty cells stay empty. Give it some.")
    return use
