"""Refusing, before the solve, the outputs that could not be made after it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from traffic_ca.analysis.skims import NAMES
from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.zones import gather_zones
from traffic_ca.errors import InputError
from traffic_ca.io.files.memory import fits_in_memory
from traffic_ca.io.gis.geopackage import check_columns
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.links import DEFAULTS
from traffic_ca.options.advice import setting
from traffic_ca.results.run_folder import check_run_folder

_RESULT_COLUMNS = ("flow", "time", "cost", "volume_capacity")


def matrix_files(options: Mapping[str, Any]) -> list[str]:
    """The files of zone-by-zone matrices that the options of `assign` ask for."""
    return [f"{option}.omx" for option in ("skims", "select_link") if options.get(option)]


def check_matrices(network: Network, classes: Sequence[UserClass], options: Mapping[str, Any]) -> None:
    """Refuse skims and select-link matrices that cannot fit in this computer's memory."""
    per_class = len(NAMES) + (options.get("route_choice") is not None)  # logit choice adds the logsum
    counts = {
        "skims": per_class * len(classes) if options.get("skims") else 0,
        "select_link": len(options.get("select_link") or ()),
    }
    if not any(counts.values()):
        return
    zones = len(gather_zones(network, classes).ids)
    size = 8 * sum(counts.values()) * zones**2
    if not fits_in_memory(size):
        asked = " or ".join(setting(option) for option, count in counts.items() if count)
        raise InputError(
            f"{' and '.join(matrix_files(options))} would take {size / 1e9:,.1f} GB for {zones:,} zones, "
            f"which is more memory than there is. Leave out {asked}, or use fewer zones."
        )


def check_outputs(
    folder: str | Path, network: Network, classes: Sequence[UserClass], options: Mapping[str, Any]
) -> None:
    """Raise InputError now if the run that `assign` makes of these could not be saved in `folder`."""
    has_turns = options.get("turn_flows") or network.turns is not None or network.u_turns != "allow"
    wanted = {
        "links.gpkg": "geometry" in network.links or network.nodes["x"].notna().any(),
        "turns.csv": has_turns,
        "counts.csv": options.get("counts") is not None,
    }
    check_run_folder(folder, [*(file for file in wanted if wanted[file]), *matrix_files(options)])
    if wanted["links.gpkg"]:
        given = set(network.links) - {"geometry"} - (set(DEFAULTS) - network.given)
        added = sum(bool(each.name) for each in classes) + len(options.get("select_link") or ())
        check_columns("links.gpkg", len(given) + len(_RESULT_COLUMNS) + added)
