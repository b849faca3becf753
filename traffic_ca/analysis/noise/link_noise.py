"""The noise of each link's change in flow, and the gap at which the changes would stand clear of it."""

from math import floor, log10
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.noise.run_error import RunError
from traffic_ca.equilibrium.drift import EXACT_GAP

MARGIN, UNCANCELLED = 1.25, 0.1
"""Noise is MARGIN × the measured error of the change, plus this share of the runs' own, which may cancel."""

SLIGHT, OF_FLOW = 0.01, 1e-4
"""A change is slight if it is under this share of the largest real change, or that of the largest flow."""


def flow_noise(a: RunError, b: RunError, rows_a: np.ndarray, rows_b: np.ndarray) -> np.ndarray:
    """Per link of a diff, how far its change may be off. The `rows` find it in each run, or are −1."""
    (error_a, doubt_a), (error_b, doubt_b) = (
        np.pad([error.measured, error.doubt], ((0, 0), (0, 1)))[:, rows]
        for error, rows in ((a, rows_a), (b, rows_b))
    )
    return MARGIN * abs(error_b - error_a) + UNCANCELLED * (abs(error_a) + abs(error_b)) + doubt_a + doubt_b


def benefit_noise(a: RunError, b: RunError) -> float:
    """How far the user benefit may be off."""
    return float(MARGIN * (a.cost + b.cost))


def real_change(links: pd.DataFrame) -> pd.Series:
    """Each link's change in flow, or zero if that is within its noise. An older diff has no noise."""
    return links.flow_change.where(links.flow_change.abs() > links.get("flow_noise", 0.0), 0.0)


def slight_change(links: pd.DataFrame) -> float:
    """The change in flow below which a link is not worth showing."""
    return float(max(SLIGHT * real_change(links).abs().max(), OF_FLOW * links.flow_b.max()))


def noise_figures(links: pd.DataFrame, gap: float) -> dict[str, Any]:
    """For the summary: what the noise hides, and the gap at which all noise would be slight.

    `gap` is the looser of the runs'. At worst a flow's error falls as the square root of the gap.
    """
    slight, largest, real = slight_change(links), float(links.flow_noise.max()), real_change(links)
    settling = None
    if largest > slight > 0 and gap > EXACT_GAP:
        settling = 10.0 ** floor(log10(max(gap * (slight / largest) ** 2, EXACT_GAP)))
    return {
        "largest_flow_noise": largest,
        "largest_real_change": float(real.abs().max()),
        "links_within_noise": int(((real == 0) & (links.flow_change.abs() > slight)).sum()),
        "settling_gap": settling,
    }
