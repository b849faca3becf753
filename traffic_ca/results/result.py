"""What `assign` returns, and `read_result`, which opens a saved one."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from traffic_ca.analysis.derivatives.gradient import Gradient
from traffic_ca.analysis.run import Run
from traffic_ca.demand.demand import Demand
from traffic_ca.demand.frames import as_demands
from traffic_ca.report.report_methods import Reportable
from traffic_ca.results.run_folder import read_run, write_run
from traffic_ca.results.saved_summary import as_dict

if TYPE_CHECKING:
    import networkx
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from traffic_ca.analysis.route_listing import RouteListing


class Result(Run, Reportable):
    """The flows, the convergence history and the totals of one assignment.

    `assign`, `run_scenario` and `read_result` return one. docs/results.md describes every column and key.

    Attributes
    ----------
    links
        One row per link and direction, in input order: `flow`, `time`, `cost`, `volume_capacity` and the
        input's own columns. It is a GeoDataFrame if the network has coordinates.
    convergence
        One row per iteration, from the first loading: `relative_gap`, `objective`, `seconds` and more.
    summary
        The totals, warnings, options and input checksums, as in summary.json.
    skims
        Zone-by-zone frames named `cost`, `time`, `distance` and `toll`, with `_<class>` for named classes.
        Empty unless skims were asked for.
    selected_trips
        For each select-link set, the zone-by-zone trips that use it, in car equivalents.
    turns
        The flow and time of each turn at the nodes that have turn rules or were asked for, or None.
    totals
        Vehicle time, distance, delay, toll revenue and mean speed, by `link_type` and class. None for a
        folder that has no totals.csv.
    counts
        The traffic counts beside the modelled flows, or None if none were given.
    design
        What `optimize` has added to each link's capacity or toll, or None for any other run.

    Examples
    --------
    >>> network = tca.read_network("networks/braess/braess_net.tntp")
    >>> result = tca.assign(network, tca.read_demand("networks/braess/braess_trips.tntp"), gap=1e-10)
    >>> result.converged, result.links["flow"].round(6).tolist()
    (True, [3.0, 3.0, 3.0, 3.0])
    """

    @cached_property
    def demand(self) -> Demand | dict[str, Demand] | None:
        """The trips that the run has made itself, by a gravity model or `estimate`; None if all were given.

        With several classes, it maps each class's name to its Demand.
        """
        return as_demands(self._demand)

    def save(self, path: str | Path) -> None:
        """Write the run's folder, which `read_result` opens again.

        Parameters
        ----------
        path
            The folder. An earlier run there is replaced, whole or not at all. Other files stay.
            If a file cannot be written, the rest is saved, and the error says where.
        """
        write_run(self, path)

    def routes(self, origin: Any, destination: Any, *, most: int = 1000) -> pd.DataFrame:
        """List the routes that the trips between two zones use.

        An equilibrium leaves the route flows open. These are the ones of most entropy, which are unique, as
        in skims, select link and turning flows. Costs are what drivers pay, also at a system optimum.

        Parameters
        ----------
        origin, destination
            Zone ids.
        most
            The most routes to list for each class. Those with most flow are taken.

        Returns
        -------
        pandas.DataFrame
            One row per route: `flow` in vehicles, `cost`, the lists `links` and `nodes`, and `class` if the
            classes have names.

        Examples
        --------
        >>> network = tca.read_network("networks/braess/braess_net.tntp")
        >>> result = tca.assign(network, tca.read_demand("networks/braess/braess_trips.tntp"), gap=1e-10)
        >>> sorted(result.routes(1, 2)["nodes"])
        [[1, 3, 2], [1, 4, 2]]
        """
        return self._listing.of(origin, destination, most)

    @cached_property
    def _listing(self) -> "RouteListing":
        from traffic_ca.analysis.route_listing import RouteListing

        return RouteListing(self)

    def gradient(self, weights: Any) -> Gradient:
        """Differentiate a weighted sum of the link flows, with drivers free to reroute.

        The first call of this or `response` solves on to a gap of 1e-12. See docs/sensitivities.md.

        Parameters
        ----------
        weights
            One number per row of `links`, for Σ weights × `flow`. Or a dict of those by class name, for the
            classes' flows in vehicles.

        Returns
        -------
        Gradient
            Its `links` has the derivatives by each link's `capacity`, `free_flow_time` and `charge`. Its
            `trips` has those by the trips between every two zones.

        Examples
        --------
        A charge of one minute on any of Braess's links moves 1/22 of a car to the other route.

        >>> network = tca.read_network("networks/braess/braess_net.tntp")
        >>> result = tca.assign(network, tca.read_demand("networks/braess/braess_trips.tntp"))
        >>> (22 * result.gradient([1, 0, 0, 0]).links["charge"]).abs().round(6).tolist()
        [1.0, 1.0, 1.0, 1.0]
        """
        from traffic_ca.analysis.derivatives.frames import gradient

        return gradient(self, weights)

    def response(
        self, *, capacity: Any = None, free_flow_time: Any = None, charge: Any = None, trips: Any = None
    ) -> pd.Series:
        """Work out how each link's flow would change, to first order, with drivers free to reroute.

        Parameters
        ----------
        capacity, free_flow_time
            What is added to these columns: one number per row of `links`.
        charge
            Likewise, a toll that every class feels as so many time units.
        trips
            The vehicles to add, or if negative to take away: a frame of origins × destinations, a table of
            `origin`, `destination` and `trips`, or a Demand. With several classes, a dict of those by name.

        Returns
        -------
        pandas.Series
            The change in each link's `flow`, from all the changes together.

        Examples
        --------
        >>> network = tca.read_network("networks/braess/braess_net.tntp")
        >>> result = tca.assign(network, tca.read_demand("networks/braess/braess_trips.tntp"))
        >>> result.response(trips=pd.DataFrame([[1]], index=[1], columns=[2])).round(6).tolist()
        [0.5, 0.5, 0.5, 0.5]
        """
        from traffic_ca.analysis.derivatives.frames import response

        return response(self, trips, capacity=capacity, free_flow_time=free_flow_time, charge=charge)

    def to_networkx(self) -> "networkx.MultiDiGraph":
        """Make a NetworkX graph of the links and their flows.

        Returns
        -------
        networkx.MultiDiGraph
            One edge per row of `links`, with the columns as its attributes.
        """
        from traffic_ca.network.graphs import to_networkx

        return to_networkx(self.links)

    def plot_counts(self, *, ax: "Axes | None" = None) -> "Figure":
        """Plot the modelled flows against the traffic counts that `assign` was given.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the scatter plot.
        """
        from traffic_ca.report.validation_figures import counts_figure

        return counts_figure(self, ax=ax)


def read_result(path: str | Path) -> Result:
    """Open a run's folder, written by this release or an earlier one.

    Parameters
    ----------
    path
        The folder that `traffic-ca assign`, `traffic-ca run` or `Result.save` wrote.

    Returns
    -------
    Result
        The run as it was saved. A folder that is damaged, or whose tables were edited, is an InputError.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     tca.run_scenario("scenarios/braess-before.toml").save(folder)
    ...     tca.read_result(folder).summary["total_demand"]
    6.0
    """
    run = read_run(path)
    return Result(**vars(run) | {"summary": as_dict(run.summary)})
