"""Before a batch is solved: its cases, all their faults, and which earlier runs can stay."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from traffic_ca.assignment.outputs import check_outputs
from traffic_ca.errors import Finding, InputError
from traffic_ca.io.files.manifest import MANIFEST, check_writable
from traffic_ca.io.files.system import name_fault, room_for_name
from traffic_ca.results.folder_format import MISSING
from traffic_ca.results.run_folder import check_run_folder, is_run_file, read_run
from traffic_ca.scenario.batch.comparison import BREAKDOWN, Outcome
from traffic_ca.scenario.batch.running import TABLE, Batch
from traffic_ca.scenario.batch.sweeps import Case, cases
from traffic_ca.scenario.build import Builder
from traffic_ca.scenario.inheritance import Scenario
from traffic_ca.scenario.read import read_scenario, saved_summary, with_solver
from traffic_ca.scenario.validation import paths_in
from traffic_ca.tables.faults import Faults

# What a batch shows of a run that it keeps.
_SHOWN = {
    *["stop_reason", "method", "iterations", "solve_seconds", "time_unit", "length_unit"],
    *["assigned_demand", "intrazonal_demand", "unreachable_demand", "vehicle_time", "vehicle_distance"],
}


def planned(
    paths: Iterable[Path],
    out: Path,
    solver: Mapping[str, Any],
    *,
    force: bool,
    progress: Callable[[str, int, int], None] | None = None,
) -> Batch:
    """The batch of these scenario files, or InputError with the faults of them all.

    Before each case is checked, `progress` gets the scenario's name, the case's number and how many it has.
    """
    builder, faults = Builder(), Faults()
    found: list[Case] = []
    unchanged: dict[str, Outcome] = {}
    doubts: dict[str, list[str]] = {}
    files: dict[str, Path] = {}
    check_writable(out, kind="batch", names=[TABLE, BREAKDOWN])
    for path in paths:
        with faults.gathering():
            scenario = with_solver(read_scenario(path), solver)
            if other := files.get(scenario.name.casefold()):
                if other.samefile(path):
                    continue
                raise InputError(f"{other} and {path} would both write {out / scenario.name}. Rename one.")
            files[scenario.name.casefold()] = path
            _check_name(scenario)
            own = cases(scenario, builder.network, room_for_name(out / scenario.name))
            for number, case in enumerate(own, 1):
                if progress:
                    progress(scenario.name, number, len(own))
                found.append(case)
                earlier = None if force else _earlier_run(out / case.name, builder.fingerprint(case.scenario))
                if earlier:
                    unchanged[case.name] = Outcome(earlier, reused=True)
                    continue
                if case.open_case:  # closing links of a sound network can only cut trips off
                    check_run_folder(out / case.name)
                    continue
                prepared = builder.prepared(case.scenario, case.name)
                doubts[case.name] = [doubt.message for doubt in prepared.check()]
                check_outputs(out / case.name, prepared.network, prepared.classes, prepared.options)
    rewritten = {(out / case.name).resolve(): case.name for case in found if case.name not in unchanged}
    faults.found += map(Finding, _stale_inputs(found, rewritten))
    if faults.found or not found:
        raise InputError(*dict.fromkeys(faults.found) or ["Name at least one scenario file."])
    return Batch(found, out, builder, unchanged, doubts)


def _check_name(scenario: Scenario) -> None:
    """Refuse a file whose stem cannot be a folder of its own inside the batch's."""
    fault = name_fault(scenario.name)
    if scenario.name.casefold() in (TABLE, BREAKDOWN, MANIFEST):
        fault = f"the batch has a file {scenario.name} of its own"
    if fault:
        raise InputError(
            f"{scenario.file.name}: its results go to a folder of its name, but {fault}. Rename it."
        )


def _earlier_run(folder: Path, fingerprint: str) -> dict[str, Any] | None:
    """The summary of the run in this folder, if it is whole and converged from the same inputs."""
    summary = saved_summary(folder)
    if summary and summary["scenario"]["fingerprint"] == fingerprint:
        if MISSING in summary or not summary.keys() >= _SHOWN:
            return None
        with suppress(InputError):  # a damaged run is made again
            return summary if read_run(folder, routes=False).summary["stop_reason"] == "converged" else None
    return None


def _stale_inputs(found: Sequence[Case], rewritten: dict[Path, str]) -> Iterator[str]:
    """A fault for each input that the batch would replace. Inputs are read before anything is solved."""
    for scenario in (case.scenario for case in found):
        inputs = [path for trail, path in paths_in(scenario.settings) if trail != ("solver", "warm_start")]
        for path in [*inputs, *scenario.bases]:
            if name := rewritten.get(path.parent if is_run_file(path.name) else path):
                yield (
                    f"{scenario.file.name} reads the results of {name}, which this batch would replace. "
                    f"Run {name} first, on its own."
                )
