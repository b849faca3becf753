"""Reading for `check` and `convert`, which can do without a demand."""

from typing import Unpack

from traffic_ca.demand.demand import Demand
from traffic_ca.io import catalogue
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.system import expanded
from traffic_ca.io.formats import is_network_folder, own_demand_of
from traffic_ca.io.options import ReadingOptions
from traffic_ca.io.readers import divided_options, read_demand, read_inputs, read_network
from traffic_ca.network.network import Network


def read_supplied(
    network: str, demand: str | None, **options: Unpack[ReadingOptions]
) -> tuple[Network, Demand | None]:
    """As `read_inputs`, but the demand is None if none is given and the network brings none."""
    if demand is None and not brings_demand(network) and not {"matrix", "lookup"} & set(options):
        return read_network(network, **divided_options(options)[0]), None
    return read_inputs(network, demand, **options)


def read_demand_alone(source: str, **options: Unpack[ReadingOptions]) -> Demand:
    """The demand, read with those options of `read_inputs` that concern it."""
    return read_demand(source, **divided_options(options)[1])


def brings_demand(network: str) -> bool:
    """Whether `assign` would find a demand with this file, folder or benchmark."""
    file = InputFile(expanded(network), "links", {})
    if is_network_folder(file.path) or file.path.is_file():
        return own_demand_of(file) is not None
    benchmark = catalogue.find(network)
    return benchmark is not None and benchmark.demand is not None
