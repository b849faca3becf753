"""summary.json: what a run found, and enough about its input and options to repeat it."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.run import FORMAT_VERSION
from traffic_ca.assignment.reading_record import reading_record
from traffic_ca.assignment.request import Request
from traffic_ca.equilibrium.options import ModelOptions, SolverOptions
from traffic_ca.equilibrium.own_method import name_of
from traffic_ca.equilibrium.solve import Monitor
from traffic_ca.network.network import Network
from traffic_ca.options.declaration import part_of
from traffic_ca.results.column_types import plain
from traffic_ca.version import __version__


def record(
    request: Request, monitor: Monitor, figures: Mapping[str, Any], warnings: Sequence[str]
) -> dict[str, Any]:
    """The content of summary.json, from the request, the solve and the totals in `figures`."""
    network, last = request.network, monitor.history[-1]
    return plain({
        "format_version": FORMAT_VERSION,
        "converged": monitor.stop_reason == "converged",
        # Also after a Ctrl-C that came too late to cut the run short: a batch or a race must still end.
        "stop_reason": "interrupted" if monitor.interrupted.is_set() else monitor.stop_reason,
        "relative_gap": last["relative_gap"],
        "flow_drift": monitor.drift.largest,
        "objective": last["objective"],
        "iterations": last["iteration"],
        "method": request.options["method"],
        "step": request.algorithm.step,
        **figures,
        **network.notes,
        "time_unit": network.time_unit,
        "length_unit": network.length_unit,
        "ids_are_rows": network.ids_are_rows,
        "warnings": list(dict.fromkeys(warnings)),
        "reading": reading_record(network, request.classes),
        "options": _options(request),
        "inputs": _checksums(request),
        "version": __version__,
    })  # fmt: skip


def _options(request: Request) -> dict[str, Any]:
    """The options of the solver and the model. Those that a network keeps are as the run used them."""
    network = request.network
    options = {**part_of(SolverOptions, request.options), **part_of(ModelOptions, request.options)}
    for name in ("delay", "mode", "period_hours", "u_turns", "crs", "junctions", "block_zones"):
        options[name] = getattr(network, name)
    for name in ("phi", "step"):  # a user's own, whose fields may be large
        options[name] = options[name] if isinstance(options[name], str | None) else name_of(options[name])
    return _described(options) | {
        "classes": [
            {
                "name": each.name,
                "toll_column": each.toll_column,
                "banned": _described(each.banned),
                "mode": each.mode,
            }
            for each in request.classes
        ],
        "warm_start": request.warm is not None,
        "skims": request.options["skims"],
        "intrazonal": request.options["intrazonal"],
        "select_link": {
            name: {"links": network.links.loc[each.rows, network.key].to_dict("list"), "needed": each.needed}
            for name, each in request.selections.items()
        },
    }


def _checksums(request: Request) -> dict[str, str]:
    """The inputs' checksums by file name. If two files share a name, the later gains its class or role."""
    checksums = dict(request.network.checksums)
    others = {each.name or "demand": each.demand.checksums for each in request.classes}
    for whose, files in [*others.items(), ("counts", request.counts.checksums if request.counts else {})]:
        for file, checksum in files.items():
            is_taken = checksums.get(file, checksum) != checksum
            checksums[f"{file} ({whose})" if is_taken else file] = checksum
    return checksums


def _described(value: Any) -> Any:
    """An option as JSON can hold it. Tables and functions are only named."""
    if isinstance(value, Network | pd.DataFrame):
        return f"a {type(value).__name__}"
    if is_dataclass(value):
        return {field.name: _described(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _described(each) for key, each in value.items()}
    if pd.api.types.is_list_like(value) and not (isinstance(value, np.ndarray) and value.ndim == 0):
        return [_described(each) for each in value]
    return getattr(value, "__name__", "a function") if callable(value) else value
