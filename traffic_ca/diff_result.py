"""Comparing two runs from Python."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from traffic_ca.analysis import diff as analysis
from traffic_ca.analysis.run import Run
from traffic_ca.errors import InputError
from traffic_ca.io import diff_folder
from traffic_ca.io.run_folder import read_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DiffResult(analysis.Diff):
    """What changed from one run to another: `links`, `summary`, `convergence` and `warnings`."""

    def save(self, path: str | Path) -> None:
        """Write the diff's folder, in place of any earlier diff there."""
        diff_folder.write_diff(self, path)

    def report(self, path: str | Path, **options: Any) -> None:
        """Write the HTML page to this file. The options are `title`, `background` and `left_hand`."""
        from traffic_ca.report.page import write_report

        write_report(self, path, **options)

    def plot_map(self, **options: Any) -> "Figure":
        """Bands as wide as the change in flow. The options are those of `report`, and `ax`."""
        from traffic_ca.report.figures import map_figure

        return map_figure(self, **options)

    def plot_convergence(self, **options: Any) -> "Figure":
        """The relative gap of both runs at each iteration. The one option is `ax`."""
        from traffic_ca.report.figures import convergence_figure

        return convergence_figure(self, **options)


def diff(a: Run | str | Path, b: Run | str | Path, *, names: tuple[str, str] | None = None) -> DiffResult:
    """Compare two runs, each a Result or a run's folder. Every change is b minus a.

    `names` are what the report calls them: by default their folders' or scenarios' names.
    """
    if names is not None and not (isinstance(names, tuple | list) and len(names) == 2):
        raise InputError(f'names is {names!r}. Give two, such as ("today", "tomorrow").')
    (run_a, name_a), (run_b, name_b) = _opened(a, "run a"), _opened(b, "run b")
    if name_a == name_b:
        name_a, name_b = f"{name_a} (a)", f"{name_b} (b)"
    first, second = names or (name_a, name_b)
    return DiffResult(**vars(analysis.diff(run_a, run_b, (str(first), str(second)))))


def read_diff(path: str | Path) -> DiffResult:
    """Open the folder that `traffic-ca diff` or `DiffResult.save` wrote."""
    return DiffResult(**vars(diff_folder.read_diff(path)))


def _opened(source: Run | str | Path, unnamed: str) -> tuple[Run, str]:
    if isinstance(source, Run):
        return source, analysis.scenario_name(source) or unnamed
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"diff takes two Results or runs' folders, and {unnamed} is a {type(source).__name__}."
        )
    return read_run(source, routes=False), Path(source).resolve().name
