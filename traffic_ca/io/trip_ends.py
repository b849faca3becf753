"""Reading a file of trip ends, and making a demand of it."""

from typing import Any, Unpack

from traffic_ca.demand.demand import Demand
from traffic_ca.demand.gravity import Gravity, furness
from traffic_ca.demand.trip_ends import ROLES
from traffic_ca.errors import InputError
from traffic_ca.io.files.opening import StrPath
from traffic_ca.io.options import DemandFileOptions, ReadingOptions, TextOptions
from traffic_ca.io.readers import divided_options, network_and_trips, read_demand
from traffic_ca.io.table import read_table
from traffic_ca.network.network import Network
from traffic_ca.options.advice import setting
from traffic_ca.options.declaration import part_of


def read_from_trip_ends(
    trip_ends: StrPath, demand: StrPath | None, gravity: dict[str, Any], **options: Unpack[DemandFileOptions]
) -> Demand:
    """A Gravity with these arguments, or else the matrix in the file `demand`, factored to the trip ends.

    `columns` may name those of both files. The other options that choose a part are the matrix's, if any.
    """
    if (demand is None) != bool(gravity):
        model = f"a gravity model, with {setting('beta')} or {setting('mean_cost')}"
        way_out = "Give one of them." if demand is None else "Leave one out."
        raise InputError(f"Trip ends need either {model}, or a {setting('demand')} to factor. {way_out}")
    columns = dict(options.get("columns") or {})
    own = {role: columns.pop(role) for role in ROLES if role in columns}
    table = read_table(trip_ends, kind="trip ends", columns=own, **part_of(TextOptions, options))
    if demand is not None:
        options["columns"] = columns
        return furness(read_demand(demand, **options), table, columns=own)
    if idle := [name for name in ("matrix", "lookup") if options.get(name)]:
        raise InputError(
            f"{setting(idle[0])} chooses a matrix, and a gravity model reads none. Leave it out."
        )
    return Gravity(table, columns=own | columns, **gravity)


def read_with_trip_ends(
    network: StrPath,
    trip_ends: StrPath,
    demand: StrPath | None,
    gravity: dict[str, Any],
    **options: Unpack[ReadingOptions],
) -> tuple[Network, Demand]:
    """A network and what `read_from_trip_ends` gives, or the faults of both."""
    columns = dict(options.get("columns") or {})
    own = {role: columns.pop(role) for role in ROLES if role in columns}
    of_network, of_demand = divided_options(options | {"columns": columns})
    of_demand["columns"] = {**(of_demand["columns"] or {}), **own}
    return network_and_trips(
        network, of_network, lambda: read_from_trip_ends(trip_ends, demand, gravity, **of_demand)
    )
