"""`assign`, `compare` and `verify`: the public functions that solve a model or check a solution."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from traffic_ca.analysis.run import Run
from traffic_ca.analysis.totals import through_flows
from traffic_ca.analysis.verification import judge
from traffic_ca.assignment import distribution
from traffic_ca.assignment.options import AssignOptions, CompareOptions, VerifyOptions
from traffic_ca.assignment.request import Request
from traffic_ca.assignment.run import run
from traffic_ca.ca.methods import Method
from traffic_ca.compiled import Threads
from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.demand import Demand
from traffic_ca.demand.gravity import has_gravity
from traffic_ca.equilibrium.own_method import options_of
from traffic_ca.equilibrium.solve import Progress
from traffic_ca.errors import ConvergenceWarning, Finding, InputError, Warner
from traffic_ca.io.flows import read_flows
from traffic_ca.network.network import Network
from traffic_ca.network.owned_nodes import with_gross_connector_flows
from traffic_ca.options.declaration import checked
from traffic_ca.options.keywords import takes_options
from traffic_ca.results.folder_format import CONTENTS
from traffic_ca.results.result import Result
from traffic_ca.results.run_folder import read_run

Demands = Demand | UserClass | Sequence[UserClass]


@takes_options
def assign(network: Network, demand: Demands, **options: Unpack[AssignOptions]) -> Result:
    """Find the link flows at which no driver can save by changing route.

    Bad input raises an InputError, and doubtful input gives an InputWarning before the solve. If a limit or
    Ctrl-C stops the run short of its gap, it gives a ConvergenceWarning and `result.converged` is False.

    Parameters
    ----------
    network
        The roads, from `read_network` or `Network`.
    demand
        The trips: one Demand or Gravity, or user classes.
    **options
        The model, the solver and further results: see `AssignOptions`.

    Returns
    -------
    Result
        The flows, the convergence history and the totals.

    Examples
    --------
    In Braess's network, six drivers take 83 minutes each.

    >>> network = tca.read_network("networks/braess/braess_net.tntp")
    >>> result = tca.assign(network, tca.read_demand("networks/braess/braess_trips.tntp"), gap=1e-10)
    >>> round(result.summary["vehicle_time"] / 6)
    83
    """
    request = Request.of(network, demand, options)
    result = run(request)
    warn_of(result, request)
    return result


@takes_options
def compare(
    network: Network,
    demand: Demands,
    methods: Sequence[str | tuple[str, Method]],
    **options: Unpack[CompareOptions],
) -> dict[str, Result]:
    """Solve one problem by several methods, to compare how fast they converge.

    Parameters
    ----------
    network, demand
        As for `assign`.
    methods
        Each is "method" or "method:step", and takes those of the `parameters` that it has. Your own
        is a pair of a name and a `ca.Method`, as in `("mine", ca.Method(phi, step))`.
    **options
        Those of `assign`, but for the method.

    Returns
    -------
    dict of str to Result
        Each method's run. After a Ctrl-C, the later ones are left out.

    Examples
    --------
    >>> network = tca.read_network("networks/town/town_net.tntp")
    >>> demand = tca.read_demand("networks/town/town_trips.tntp")
    >>> runs = tca.compare(network, demand, ["truncated-newton", "frank-wolfe"], gap=1e-3)
    >>> runs["truncated-newton"].summary["iterations"] < runs["frank-wolfe"].summary["iterations"]
    True
    """
    entrants = dict(_entrant(each) for each in methods)
    if isinstance(methods, str) or not entrants or len(entrants) < len(methods):
        raise InputError(f"methods is {methods!r}. List each once: ['frank-wolfe', 'truncated-newton'].")
    options = checked(CompareOptions, options, "compare()")
    parameters, progress = dict(options.pop("parameters", None) or {}), options.pop("progress", None)
    warn, requests = Warner(), {}
    for name, entrant in entrants.items():
        request = Request.of(network, demand, {**options, **entrant})
        own = {key: value for key, value in parameters.items() if key in request.algorithm.known}
        requests[name] = replace(
            request.with_options(parameters=own | entrant.get("parameters", {})), warn=warn
        )
    if unused := set(parameters).difference(*(request.algorithm.known for request in requests.values())):
        raise InputError(f"None of these methods has the parameter {', '.join(sorted(unused))}.")

    results = {}
    for name, request in requests.items():
        _load_kernels(request)
        results[name] = run(request.with_options(progress=progress and partial(_with_method, progress, name)))
        if results[name].summary["stop_reason"] == "interrupted":
            break
    for name, result in results.items():
        warn_of(result, requests[name])
    return results


@takes_options
def verify(network: Network, demand: Demands, flows: Any, **options: Unpack[VerifyOptions]) -> dict[str, Any]:
    """Measure how close any tool's link flows are to equilibrium, and whether they carry the demand.

    Parameters
    ----------
    network, demand
        As for `assign`.
    flows
        One number per link, a TNTP flow file, a table such as links.csv, or a Result or its folder.
    **options
        The model that the flows were solved for: see `VerifyOptions`.

    Returns
    -------
    dict
        `relative_gap`, `objective`, `conserves_demand`, the largest `imbalance`, the totals and `warnings`.

    Examples
    --------
    >>> network = tca.read_network("networks/braess/braess_net.tntp")
    >>> found = tca.verify(network, tca.read_demand("networks/braess/braess_trips.tntp"), [3, 3, 3, 3])
    >>> found["conserves_demand"], abs(found["relative_gap"]) < 1e-9
    (True, True)
    """
    request = Request.of(network, demand, checked(VerifyOptions, options, "verify()"))
    earlier = flows if isinstance(flows, Run) else None
    if isinstance(flows, str | PathLike):
        folder = Path(flows).parent if Path(flows).name == "links.csv" else Path(flows)
        if (folder / CONTENTS).is_file() and (network.turns is not None or len(request.classes) > 1):
            earlier = read_run(folder, routes=False)
        total = read_flows(flows, network)
    else:
        total = _one_per_link(_flows_of(earlier, network) if earlier else flows, network)
    with Threads(request.options["threads"]) as pool:
        formulation = request.formulate(pool)
        lacking = -through_flows(formulation, total, formulation.problem.trips)[1]
        total = with_gross_connector_flows(formulation.network, total, lacking)
        found = judge(formulation, total, earlier)
    return found | {"warnings": [*request.warnings, *formulation.warnings]}


def validate(network: Network, demand: Demands, **options: Unpack[AssignOptions]) -> list[Finding]:
    """Raise the InputError that `assign` would, or else return what it would warn of, without solving."""
    request = Request.of(network, demand, options)
    distribution.refuse_combinations(request)
    with Threads(request.options["threads"]) as threads:
        formulation = request.formulate(threads)
        if has_gravity(request.classes):
            distribution.cells_of(request, formulation)
        if request.options["elastic"] is not None:
            formulation.with_elastic(request.options["elastic"], np.ones(len(formulation.problem.trips)))
    return [*map(Finding, [*request.warnings, *formulation.warnings]), *request.doubts()]


def _entrant(method: object) -> tuple[str, dict[str, Any]]:
    """The name of one of `compare`'s methods, and the options of `assign` that choose it."""
    match method:
        case str():
            preset, _, step = method.partition(":")
            return method, {"method": preset} | ({"step": step} if step else {})
        case (str(name), Method() as own):
            return name, options_of(own)
    raise InputError(
        f"methods has {method!r}. List each once, as 'frank-wolfe' or as ('mine', ca.Method(phi, step))."
    )


def _with_method(progress: Progress, method: str, row: dict[str, Any]) -> None:
    progress(row | {"method": method})


def warn_of(result: Result, request: Request) -> None:
    """Give the run's warnings, and a ConvergenceWarning if it stopped short of its gap."""
    request.warn(result.warnings)
    if not result.converged:
        message = (
            f"{request.options['method']} stopped ({result.summary['stop_reason']}) at a relative gap of "
            f"{result.relative_gap:.2e}, short of {request.options['gap']:g}. "
            "Its flows are not yet an equilibrium."
        )
        request.warn([message], ConvergenceWarning)


def _load_kernels(request: Request) -> None:
    """Run one iteration, so that compiling or loading kernels is no part of a race."""
    trial = run(request.with_options(max_iterations=min(request.options["max_iterations"], 1), gap=0.0))
    if trial.summary["stop_reason"] == "interrupted":
        raise KeyboardInterrupt


def _flows_of(earlier: Run, network: Network) -> pd.Series:
    for end, rows in ("from_node", network.tail), ("to_node", network.head):
        if not np.array_equal(network.node_rows(earlier.links[end]), rows):
            raise InputError("The Result's links are not the network's, row by row. Pass its own network.")
    return earlier.links["flow"]


def _one_per_link(flows: Any, network: Network) -> np.ndarray:
    try:
        total = np.asarray(flows, float)
    except (TypeError, ValueError):
        total = np.empty(0)
    if total.shape != (len(network.links),) or not np.isfinite(total).all():
        raise InputError(f"The flows must be one finite number for each of the {len(network.links):,} links.")
    return total
