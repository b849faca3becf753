"""Before a batch is solved: its cases, all their faults, and which earlier runs can stay."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from traffic_ca.errors import Finding, InputError
from traffic_ca.io.files.manifest import check_writable
from traffic_ca.results.run_folder import check_run_folder, read_run
from traffic_ca.scenario.batch.comparison import Outcome
from traffic_ca.scenario.batch.running import TABLE, Batch
from traffic_ca.scenario.batch.sweeps import Case, cases
from traffic_ca.scenario.build import Builder
from traffic_ca.scenario.read import read_scenario, saved_summary, with_solver
from traffic_ca.scenario.validation import paths_in
from traffic_ca.tables.faults import Faults


def planned(paths: Iterable[Path], out: Path, solver: Mapping[str, Any], *, force: bool) -> Batch:
    """The batch of these scenario files, or InputError with the faults of them all."""
    builder, faults = Builder(), Faults()
    found: list[Case] = []
    unchanged: dict[str, Outcome] = {}
    files: dict[str, Path] = {}
    check_writable(out, kind="batch", names=[TABLE])
    for path in paths:
        with faults.gathering():
            scenario = with_solver(read_scenario(path), solver)
            if other := files.get(scenario.name.casefold()):
                if other.samefile(path):
                    continue
                raise InputError(f"{other} and {path} would both write {out / scenario.name}. Rename one.")
            files[scenario.name.casefold()] = path
            for case in cases(scenario, builder.network):
                found.append(case)
                earlier = None if force else _earlier_run(out / case.name, builder.fingerprint(case.scenario))
                if earlier:
                    unchanged[case.name] = Outcome(earlier, reused=True)
                    continue
                check_run_folder(out / case.name)
                if not case.open_case:  # closing links of a sound network can only cut trips off
                    builder.prepared(case.scenario, case.name).check()
    rewritten = {(out / case.name).resolve(): case.name for case in found if case.name not in unchanged}
    faults.found += map(Finding, _stale_inputs(found, rewritten))
    if faults.found or not found:
        raise InputError(*dict.fromkeys(faults.found) or ["Name at least one scenario file."])
    return Batch(found, out, builder, unchanged)


def _earlier_run(folder: Path, fingerprint: str) -> dict[str, Any] | None:
    """The summary of the run in this folder, if it converged from the same inputs."""
    summary = saved_summary(folder)
    if summary and summary["scenario"]["fingerprint"] == fingerprint:
        with suppress(InputError):  # a damaged run is made again
            return summary if read_run(folder, routes=False).summary["stop_reason"] == "converged" else None
    return None


def _stale_inputs(found: Sequence[Case], rewritten: dict[Path, str]) -> Iterator[str]:
    """A fault for each input that the batch would replace. Inputs are read before anything is solved."""
    for scenario in (case.scenario for case in found):
        inputs = [path for trail, path in paths_in(scenario.settings) if trail != ("solver", "warm_start")]
        for path in [*inputs, *scenario.bases]:
            is_output = path.name in ("skims.omx", "select_link.omx")
            if name := rewritten.get(path.parent if is_output else path):
                yield (
                    f"{scenario.file.name} reads the results of {name}, which this batch would replace. "
                    f"Run {name} first, on its own."
                )
