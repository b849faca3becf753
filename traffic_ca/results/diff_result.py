"""Comparing two runs from Python."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from traffic_ca.analysis import diff as analysis
from traffic_ca.analysis.run import Run
from traffic_ca.errors import InputError, Warner
from traffic_ca.report.report_methods import Reportable
from traffic_ca.results import diff_folder
from traffic_ca.results.run_folder import read_run
from traffic_ca.results.saved_summary import as_dict

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure


class DiffResult(analysis.Diff, Reportable):
    """What changed from one run, a, to another, b. Every change is b minus a.

    `diff` and `read_diff` return one. docs/reports.md and docs/appraisal.md describe every column and key.

    Attributes
    ----------
    links
        The links of b, then those that only a has, with `status`, `flow_a`, `flow_b`, `flow_change`, and the
        same for time, cost and volume over capacity. A change within `flow_noise` may be due to the runs'
        gaps alone. It is a GeoDataFrame if there are coordinates.
    convergence
        The iterations of both runs, told apart by the column `run`.
    summary
        The totals of each run and their changes, such as `vehicle_time_change`, and the `user_benefit`, as
        in summary.json.
    totals
        Vehicle time, distance, delay, toll revenue and mean speed by `link_type` and class, with changes.
    zones
        The user benefit of the trips that start in each zone, and of those that end there. None if the runs
        allow no user benefit: a warning then says why.
    pairs_left_out
        The OD pairs that the user benefit leaves out, such as those with no route in one run. None likewise.
    """

    def plot_benefit(self, *, background: "GeoDataFrame | None" = None) -> "Figure":
        """Map who gains and who loses, by origin and by destination.

        Parameters
        ----------
        background
            Polygons and lines to draw behind the links, such as a river.

        Returns
        -------
        matplotlib.figure.Figure
            Two maps, with a circle on each zone whose area is its user benefit.
        """
        from traffic_ca.report.figures import benefit_figure

        return benefit_figure(self, background)

    def save(self, path: str | Path) -> None:
        """Write the diff's folder, which `read_diff` opens again.

        Parameters
        ----------
        path
            The folder. An earlier diff there is replaced, whole or not at all. Other files stay.
        """
        diff_folder.write_diff(self, path)


def diff(a: Run | str | Path, b: Run | str | Path, *, names: tuple[str, str] | None = None) -> DiffResult:
    """Compare two runs, link by link and in total, and work out the user benefit. Every change is b minus a.

    What makes the comparison doubtful, such as too loose a gap, gives an InputWarning.

    Parameters
    ----------
    a, b
        The runs before and after a change. Each is a Result or a run's folder.
    names
        What the report and the warnings call the two. By default, their folders' or scenarios' names.

    Returns
    -------
    DiffResult
        The changes, which can be saved, mapped and written as a report.

    Examples
    --------
    Braess's paradox: a new road makes every trip 9 minutes longer.

    >>> before = tca.run_scenario("scenarios/braess-before.toml")
    >>> changes = tca.diff(before, tca.run_scenario("scenarios/braess-after.toml"))
    >>> changes.summary["links_added"], round(changes.summary["mean_trip_time_change"])
    (1, 9)
    >>> round(changes.summary["user_benefit"])  # of six trips
    -54
    """
    if names is not None and not (isinstance(names, tuple | list) and len(names) == 2):
        raise InputError(f'names is {names!r}. Give two, such as ("today", "tomorrow").')
    (run_a, name_a), (run_b, name_b) = _opened(a, "run a"), _opened(b, "run b")
    if name_a == name_b:
        name_a, name_b = f"{name_a} (a)", f"{name_b} (b)"
    first, second = names or (name_a, name_b)
    changes = analysis.changes_between(run_a, run_b, (str(first), str(second)))
    Warner()(changes.warnings)
    return DiffResult(**vars(changes))


def read_diff(path: str | Path) -> DiffResult:
    """Open a diff's folder, written by this release or an earlier one.

    Parameters
    ----------
    path
        The folder that `traffic-ca diff` or `DiffResult.save` wrote.

    Returns
    -------
    DiffResult
        The diff as it was saved.
    """
    saved = diff_folder.read_saved_diff(path)
    return DiffResult(**vars(saved) | {"summary": as_dict(saved.summary)})


def _opened(source: Run | str | Path, unnamed: str) -> tuple[Run, str]:
    """The run, read if it is a folder, and its name."""
    if isinstance(source, Run):
        return source, analysis.scenario_name(source) or unnamed
    if not isinstance(source, str | PathLike):
        kind = type(source).__name__
        raise InputError(f"diff takes two Results or runs' folders, and {unnamed} is a {kind}.")
    return read_run(source), Path(source).resolve().name
