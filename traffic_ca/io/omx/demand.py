"""A demand from an Open Matrix file, and to one."""

from traffic_ca.demand.demand import Demand
from traffic_ca.demand.frames import as_frame
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.omx.matrices import is_omx, read_pairs
from traffic_ca.io.omx.writing import write_matrices
from traffic_ca.io.output import Output
from traffic_ca.io.parts import DemandParts
from traffic_ca.options.advice import setting


def recognises(file: InputFile) -> bool:
    return file.path.is_file() and is_omx(file.path)


def read_demand(file: InputFile) -> DemandParts:
    return DemandParts(read_pairs(file.path, file.options.get("matrix"), file.options.get("lookup")))


def write_demand(demand: Demand, output: Output) -> None:
    """Write demand.omx, with the one matrix `trips`."""
    matrix = as_frame(demand.zones, demand.origin, demand.destination, demand.volume)
    write_matrices(output.staging / "demand.omx", {"trips": matrix})
    for name in ("toll_weight", "distance_weight"):
        if (weight := getattr(demand, name)) is not None:
            output.lose(f"the trips' own weight: give {setting(name, weight)}")
