"""The public functions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from inspect import signature
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.run import Run
from traffic_ca.analysis.verification import judge
from traffic_ca.assignment.request import Request
from traffic_ca.assignment.run import run
from traffic_ca.compiled import Threads
from traffic_ca.demand.classes import Logit, UserClass
from traffic_ca.demand.demand import Demand
from traffic_ca.demand.elastic import Elastic
from traffic_ca.equilibrium.solve import Progress
from traffic_ca.errors import ConvergenceWarning, Finding, InputError, did_you_mean
from traffic_ca.io.flows import read_flows
from traffic_ca.network.junctions import Junctions
from traffic_ca.network.network import Network
from traffic_ca.results.result import Result
from traffic_ca.results.run_folder import read_run
from traffic_ca.results.saved import CONTENTS
from traffic_ca.warner import Warner

Demands = Demand | UserClass | Sequence[UserClass]


def assign(
    network: Network,
    demand: Demands,
    *,
    method: str = "truncated-newton",
    step: str | None = None,
    parameters: Mapping[str, float] | None = None,
    gap: float = 1e-6,
    max_iterations: int = 1000,
    max_seconds: float | None = None,
    threads: int | None = None,
    toll_weight: float | None = None,
    distance_weight: float | None = None,
    block_zones: bool | None = None,
    unreachable: str = "error",
    objective: str = "user",
    elastic: Elastic | None = None,
    route_choice: Logit | None = None,
    junctions: Junctions | None = None,
    warm_start: Result | str | PathLike[str] | None = None,
    skims: bool = False,
    select_link: Mapping[str, Any] | None = None,
    turn_flows: Sequence[Any] | bool | None = None,
    counts: pd.DataFrame | str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the flows at which no driver can save by changing route.

    `demand` is one Demand, or user classes. The run stops at the relative `gap`. If a limit or Ctrl-C
    stops it sooner, it gives a ConvergenceWarning and `result.converged` is False. `step` and
    `parameters` adjust the `method`. `select_link` names sets of links, `turn_flows` lists nodes, and
    `progress` is called with each row of the history. Bad input raises InputError, and doubtful input
    gives an InputWarning.
    """
    request = Request.of(**locals())
    result = run(request)
    _warn_of(result, request)
    return result


def compare(network: Network, demand: Demands, methods: Sequence[str], **options: Any) -> dict[str, Result]:
    """Solve one problem by each of the `methods`, given as "method" or "method:step".

    The options are those of `assign`. Each method takes those of the `parameters` that it has.
    """
    distinct = {name for name in methods if isinstance(name, str)}
    if isinstance(methods, str) or not distinct or len(distinct) < len(methods):
        raise InputError(f"methods is {methods!r}. List each once: ['frank-wolfe', 'truncated-newton'].")
    known = [name for name in signature(assign).parameters if name != "method"]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"compare() has no option {unknown[0]!r}. {did_you_mean(unknown[0], known)}")
    parameters, progress = dict(options.pop("parameters", None) or {}), options.pop("progress", None)
    common_step, warn, requests = options.pop("step", None), Warner(), {}
    for name in methods:
        method, _, step = name.partition(":")
        request = Request.of(network, demand, method=method, step=step or common_step, **options)
        own = {key: value for key, value in parameters.items() if key in request.choice.known}
        requests[name] = replace(request.with_solving(parameters=own), warn=warn)
    if unused := set(parameters).difference(*(request.choice.known for request in requests.values())):
        raise InputError(f"None of these methods has the parameter {', '.join(sorted(unused))}.")

    results = {}
    for name, request in requests.items():
        _load_kernels(request)
        named = progress and (lambda row, name=name: progress(row | {"method": name}))
        results[name] = run(replace(request, progress=named))
        if results[name].summary["stop_reason"] == "interrupted":
            break
    for name, result in results.items():
        _warn_of(result, requests[name])
    return results


def verify(
    network: Network,
    demand: Demands,
    flows: Any,
    *,
    toll_weight: float | None = None,
    distance_weight: float | None = None,
    block_zones: bool | None = None,
    unreachable: str = "error",
    objective: str = "user",
    junctions: Junctions | None = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """The `relative_gap` and `objective` of any tool's flows, and whether they conserve the demand.

    `flows` is one number per link, a TNTP flow file, a table such as links.csv, a Result or its folder.
    """
    request = Request.of(**{name: value for name, value in locals().items() if name != "flows"})
    earlier = flows if isinstance(flows, Run) else None
    if isinstance(flows, str | PathLike):
        folder = Path(flows).parent if Path(flows).name == "links.csv" else Path(flows)
        if (folder / CONTENTS).is_file() and (network.turns is not None or len(request.classes) > 1):
            earlier = read_run(folder, routes=False)
        total = read_flows(flows, network)
    else:
        total = _one_per_link(_flows_of(earlier, network) if earlier else flows, network)
    with Threads(threads) as pool:
        formulation = request.formulate(pool)
        found = judge(formulation, total, earlier)
    return found | {"warnings": [*request.warnings, *formulation.warnings]}


def validate(network: Network, demand: Demands, **options: Any) -> list[Finding]:
    """Raise the InputError that `assign` would, or else return what it would warn of, without solving."""
    request = Request.of(network, demand, **options)
    with Threads(request.solving.threads) as threads:
        formulation = request.formulate(threads)
        if request.model.elastic is not None:
            formulation.with_elastic(request.model.elastic, np.ones(len(formulation.problem.trips)))
    return [*map(Finding, [*request.warnings, *formulation.warnings]), *request.doubts()]


def _warn_of(result: Result, request: Request) -> None:
    request.warn(result.warnings)
    if not result.converged:
        message = (
            f"{request.solving.method} stopped ({result.summary['stop_reason']}) at a relative gap of "
            f"{result.relative_gap:.2e}, short of {request.solving.gap:g}. "
            "Its flows are not yet an equilibrium."
        )
        request.warn([message], ConvergenceWarning)


def _load_kernels(request: Request) -> None:
    """Run one iteration, so that compiling or loading kernels is no part of a race."""
    trial = run(request.with_solving(max_iterations=min(request.solving.max_iterations, 1), gap=0.0))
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
