"""Every fault and doubt in a network and its demand, found without solving."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from traffic_ca.assignment.api import validate
from traffic_ca.assignment.reading_record import reading_record
from traffic_ca.assignment.request import overridden
from traffic_ca.checks import doubts
from traffic_ca.checks.survey import counted
from traffic_ca.demand.classes import as_classes
from traffic_ca.demand.demand import Demand
from traffic_ca.demand.numbering import agreed
from traffic_ca.demand.zones import gather_zones
from traffic_ca.equilibrium.options import FixedDemandOptions
from traffic_ca.errors import Finding, InputError
from traffic_ca.io.options import ReadingOptions
from traffic_ca.io.supplied import read_demand_alone, read_supplied
from traffic_ca.network.network import FaultyNetwork, Network
from traffic_ca.tables.faults import Faults


@dataclass(frozen=True)
class Checked:
    """The faults and doubts that `check` found, with the input that it could read."""

    faults: list[Finding]
    doubts: list[Finding]
    network: Network | None
    """As far as it could be read. With faults it is a draft, which serves only to map them."""
    demand: Demand | None

    @property
    def verdict(self) -> str:
        """The closing line, which counts the faults, doubts, links and trips."""
        faults = sum(fault.count for fault in self.faults)
        verdict = f"{counted(faults, 'fault')} and {counted(len(self.doubts), 'doubt')}"
        if self.network is None:
            return f"{verdict}. The network could not be read, so there may be more."
        trips = "with no demand" if self.demand is None else f"and {self.demand.total:,.10g} trips"
        return f"{verdict} in {counted(len(self.network.links), 'link')} {trips}."

    @property
    def reading(self) -> dict[str, Any] | None:
        """How the input was read, as a run's summary would have it."""
        if self.network is None:
            return None
        return reading_record(self.network, () if self.demand is None else as_classes(self.demand))


def check(network: str, demand: str | None, reading: ReadingOptions, model: FixedDemandOptions) -> Checked:
    """Read and check as `assign` does, but go on past a fault as far as possible."""
    faults, found = Faults(), []
    roads, trips = _read(network, demand, reading, faults)
    if roads is not None:
        roads = overridden(roads, model)
        if trips is not None:
            with suppress(InputError):  # a draft's faults are among those found
                roads, trips = agreed(roads, trips)
        with faults.gathering():
            if trips is not None and faults.found:
                gather_zones(roads, as_classes(trips))
            elif trips is not None:
                found = validate(roads, trips, **model)
        if not found and (roads.tail >= 0).all() and (roads.head >= 0).all():
            found = doubts(roads, [] if trips is None else [trips])
    read = [Finding(warning) for part in (roads, trips) if part is not None for warning in part.warnings]
    distinct = {finding.message: finding for finding in [*read, *found]}
    return Checked(faults.found, list(distinct.values()), roads, trips)


def _read(
    network: str, demand: str | None, reading: ReadingOptions, faults: Faults
) -> tuple[Network | None, Demand | None]:
    try:
        return read_supplied(network, demand, **reading)
    except InputError as error:
        faults.found += error.faults
        draft = error.draft if isinstance(error, FaultyNetwork) else None
        trips = None
        with suppress(InputError):  # the demand's own faults are among those above
            trips = read_demand_alone(demand or network, **reading)
        return draft, trips
