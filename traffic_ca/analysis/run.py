"""The tables and figures of one run, as they are saved in its folder."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    links: pd.DataFrame
    """One row per link and direction, in input order. A GeoDataFrame when there are coordinates."""
    convergence: pd.DataFrame
    """One row per iteration, from the first loading."""
    summary: dict[str, Any]
    """The content of summary.json."""
    skims: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Zone-by-zone frames: cost, time, distance and toll, with `_<class>` for named classes."""
    selected_trips: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Per select-link set, the zone-by-zone trips that use it, in car equivalents."""
    turns: pd.DataFrame | None = None
    """The flow of each turn at the chosen nodes."""
    counts: pd.DataFrame | None = None
    """Traffic counts beside the modelled flows."""
    _routes: Mapping[str, np.ndarray] | None = None
    """The content of routes.npz."""

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @property
    def relative_gap(self) -> float:
        return float(self.summary["relative_gap"])

    @property
    def objective(self) -> float | None:
        """None for junction costs, which have no objective."""
        return self.summary["objective"]

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return f"<{type(self).__name__}: {len(self.links):,} links, gap {self.relative_gap:.2e}, {state}>"
