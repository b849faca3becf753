"""The tables and totals of one run, as they are saved in its folder."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The data of a `Result`, which documents the fields. The packages below `results` work on this."""

    links: pd.DataFrame
    convergence: pd.DataFrame
    summary: dict[str, Any]
    skims: dict[str, pd.DataFrame] = field(default_factory=dict)
    selected_trips: dict[str, pd.DataFrame] = field(default_factory=dict)
    turns: pd.DataFrame | None = None
    counts: pd.DataFrame | None = None
    _routes: Mapping[str, np.ndarray] | None = None
    """The content of routes.npz."""
    _demand: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The content of demand.omx, for a run that has made its own trip matrices. See `demand.frames`."""
    totals: pd.DataFrame | None = None
    design: pd.DataFrame | None = None
    _texts: Mapping[str, str] = field(default_factory=dict)
    """Further files of text by their names, such as a design's scenario file."""
    _model: Any = None
    """The `KeptModel` that derivatives need. A run from a folder has none."""

    @property
    def converged(self) -> bool:
        """Whether the run reached the relative gap that was asked for."""
        return bool(self.summary["converged"])

    @property
    def relative_gap(self) -> float:
        """The relative gap of the flows in `links`."""
        return float(self.summary["relative_gap"])

    @property
    def objective(self) -> float | None:
        """The Beckmann objective, or that of the chosen model. None for junction costs, which have none."""
        return self.summary["objective"]

    @property
    def warnings(self) -> list[str]:
        """The text of every warning about the input and the solve."""
        return list(self.summary["warnings"])

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return f"<{type(self).__name__}: {len(self.links):,} links, gap {self.relative_gap:.2e}, {state}>"
