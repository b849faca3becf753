"""The diagonal of the skims: what a trip within a zone costs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from traffic_ca.analysis.skims import NAMES


def with_intrazonal(skims: Mapping[str, pd.DataFrame], share: float | None) -> dict[str, pd.DataFrame]:
    """The skims with, for each zone, this share of the way to the other zone that costs least to reach."""
    filled = dict(skims)
    if not share:
        return filled
    for suffix in [name.removeprefix("cost") for name in skims if name.startswith("cost")]:
        cost = skims["cost" + suffix].to_numpy(copy=True)
        np.fill_diagonal(cost, np.inf)
        zone = np.flatnonzero(np.isfinite(cost).any(axis=1))
        nearest = cost.argmin(axis=1)[zone]
        for name in (stem + suffix for stem in (*NAMES, "logsum") if stem + suffix in skims):
            cells = skims[name].to_numpy(copy=True)
            cells[zone, zone] = share * cells[zone, nearest]
            filled[name] = pd.DataFrame(cells, skims[name].index, skims[name].columns, copy=False)
    return filled
