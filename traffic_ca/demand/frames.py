"""A run's own trip matrices, as the zone-by-zone frames of demand.omx and as Demands."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from traffic_ca.demand.demand import Demand

_STEM = "trips"


class MadeDemand(Demand):
    """A matrix that was worked out and not read, as from trip ends. A run of it saves it as demand.omx."""


def matrix_name(class_name: str | None) -> str:
    """What a class's matrix is called in demand.omx: `trips`, or `trips_<class>`."""
    return f"{_STEM}_{class_name}" if class_name else _STEM


def as_frame(zones: pd.Index, origin: np.ndarray, destination: np.ndarray, trips: np.ndarray) -> pd.DataFrame:
    """A matrix with origins down and destinations across. The OD pairs are positions in `zones`."""
    cells = np.zeros((len(zones), len(zones)))
    cells[origin, destination] = trips
    return pd.DataFrame(cells, zones.rename("origin"), zones.rename("destination"), copy=False)


def as_demands(frames: Mapping[str, pd.DataFrame]) -> Demand | dict[str, Demand] | None:
    """The one Demand of these frames, or each class's by its name if there are several."""
    demands = {name.removeprefix(f"{_STEM}_"): Demand(frame) for name, frame in frames.items()}
    return demands if len(demands) > 1 else next(iter(demands.values()), None)
