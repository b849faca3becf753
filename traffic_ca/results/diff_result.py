"""Comparing two runs from Python."""

from os import PathLike
from pathlib import Path

from traffic_ca.analysis import diff as analysis
from traffic_ca.analysis.run import Run
from traffic_ca.errors import InputError, Warner
from traffic_ca.report.report_methods import Reportable
from traffic_ca.results import diff_folder
from traffic_ca.results.run_folder import read_run


class DiffResult(analysis.Diff, Reportable):
    """What changed from one run to another: `links`, `summary`, `convergence` and `warnings`."""

    def save(self, path: str | Path) -> None:
        """Write the diff's folder, in place of any earlier diff there."""
        diff_folder.write_diff(self, path)


def diff(a: Run | str | Path, b: Run | str | Path, *, names: tuple[str, str] | None = None) -> DiffResult:
    """Compare two runs, each a Result or a run's folder. Every change is b minus a.

    `names` are what the report calls them: by default their folders' or scenarios' names. What makes
    the comparison doubtful, such as too loose a gap, gives an InputWarning.
    """
    if names is not None and not (isinstance(names, tuple | list) and len(names) == 2):
        raise InputError(f'names is {names!r}. Give two, such as ("today", "tomorrow").')
    (run_a, name_a), (run_b, name_b) = _opened(a, "run a"), _opened(b, "run b")
    if name_a == name_b:
        name_a, name_b = f"{name_a} (a)", f"{name_b} (b)"
    first, second = names or (name_a, name_b)
    changes = analysis.diff(run_a, run_b, (str(first), str(second)))
    Warner()(changes.warnings)
    return DiffResult(**vars(changes))


def read_diff(path: str | Path) -> DiffResult:
    """Open the folder that `traffic-ca diff` or `DiffResult.save` wrote."""
    return DiffResult(**vars(diff_folder.read_diff(path)))


def _opened(source: Run | str | Path, unnamed: str) -> tuple[Run, str]:
    if isinstance(source, Run):
        return source, analysis.scenario_name(source) or unnamed
    if not isinstance(source, str | PathLike):
        kind = type(source).__name__
        raise InputError(f"diff takes two Results or runs' folders, and {unnamed} is a {kind}.")
    return read_run(source, routes=False), Path(source).resolve().name
