"""The command `traffic-ca estimate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from traffic_ca.cli.arguments import DemandSource, Out
from traffic_ca.cli.assign import save_and_show
from traffic_ca.cli.assign_flags import AssignFlags
from traffic_ca.cli.console import STOPPED_SHORT, compiling_notice, say
from traffic_ca.cli.flags import Flags
from traffic_ca.demand.options import EstimationOptions
from traffic_ca.errors import InputError
from traffic_ca.io.options import ReadingOptions, TextOptions
from traffic_ca.options.advice import flag_of
from traffic_ca.options.declaration import declared

if TYPE_CHECKING:
    from traffic_ca.scenario.prepared_case import PreparedCase

NetworkOrScenario = Annotated[
    str, typer.Argument(metavar="NETWORK", help="As for assign, or a scenario file, which names the demand.")
]


def estimate(
    network: NetworkOrScenario,
    demand: DemandSource = None,
    *,
    out: Out,
    estimation: Annotated[EstimationOptions, Flags("Estimation")],
    flags: AssignFlags,
) -> None:
    """Adjust a trip matrix to the traffic counts in --counts, and assign it."""
    from traffic_ca.assignment.outputs import check_outputs
    from traffic_ca.demand.classes import as_classes
    from traffic_ca.io.readers import read_inputs
    from traffic_ca.results.run_folder import check_run_folder
    from traffic_ca.studies.estimation import api

    check_run_folder(out, ["demand.omx"])
    if Path(network).suffix.lower() == ".toml":
        case, options = _read_scenario(network, demand, flags.reading)
        roads, classes = case.network, case.classes
    else:
        roads, trips = read_inputs(network, demand, **flags.reading)
        classes, options = as_classes(trips), {}
    options |= {**estimation, **flags.options()}
    check_outputs(out, roads, classes, options)
    counts, progress = options.pop("counts", None), None if flags.quiet else _show_trial
    with compiling_notice(quiet=flags.quiet):
        result = api.estimate(roads, classes, counts, progress=progress, **options)
    if stopped := api.stopped_early(result.summary["estimation"]):
        say(stopped[0], label="warning")
    save_and_show(result, out)
    if stopped:
        raise typer.Exit(STOPPED_SHORT)


def _read_scenario(
    file: str, demand: str | None, reading: ReadingOptions
) -> tuple["PreparedCase", dict[str, Any]]:
    """A scenario's one case, and its options for `estimate`."""
    from traffic_ca.scenario.build import Builder
    from traffic_ca.scenario.read import read_scenario

    idle = ["DEMAND"] * bool(demand) + [flag_of(key) for key in reading if key not in declared(TextOptions)]
    if idle:
        raise InputError(f"{file} says what is read, and how. Leave out {', '.join(idle)}, or set it there.")
    scenario = read_scenario(file)
    if scenario.sweep:
        raise InputError(f"{file} has a sweep, and estimation is of one case. Name the base year's file.")
    case = Builder().prepared(scenario, scenario.name)
    return case, case.options | scenario.table("estimation")


def _show_trial(row: Mapping[str, Any]) -> None:
    name = f"trial {row['iteration']:>3}" if row["iteration"] else "prior"
    error = "" if row["percent_rmse"] is None else f"   RMSE {row['percent_rmse']:6.1f}%"
    say(f"{name:<9}   objective {row['objective']:12,.1f}{error}   {row['seconds']:6.2f} s")
