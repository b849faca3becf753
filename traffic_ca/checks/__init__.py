"""Plausibility checks: warnings about input that can be solved, but is unlikely to be what was meant.

Every assignment runs them. So each check gives one finding with a few examples, the thresholds
are wide enough for sound networks to pass in silence, and a sound network does not load SciPy.
To add a check, write a function of a `Survey` and list it in CHECKS.
"""

from collections.abc import Sequence

import numpy as np

from traffic_ca.checks.capacity import excess_demand, overloaded_connectors
from traffic_ca.checks.connectivity import cut_off_zones, dead_ends, duplicate_links, unused_centroids
from traffic_ca.checks.gaps import near_misses
from traffic_ca.checks.lengths import (
    implausible_speeds,
    odd_lengths,
    wrong_crs,
    wrong_length_unit,
    wrong_time_unit,
)
from traffic_ca.checks.survey import Survey
from traffic_ca.demand.demand import Demand
from traffic_ca.errors import Finding
from traffic_ca.network.network import Network

# A check takes a Survey and returns a Finding or None. The gravest come first.
CHECKS = (
    cut_off_zones,
    unused_centroids,
    wrong_length_unit,
    wrong_time_unit,
    excess_demand,
    overloaded_connectors,
    implausible_speeds,
    odd_lengths,
    wrong_crs,
    near_misses,
    dead_ends,
    duplicate_links,
)


def doubts(network: Network, demands: Sequence[Demand] = ()) -> list[Finding]:
    """Run all checks. Zones that the network lacks are ignored here, since they are an error elsewhere."""
    return findings(Survey(network, tuple(demands)))


def findings(survey: Survey) -> list[Finding]:
    """What all checks find in this survey."""
    with np.errstate(all="ignore"):  # `check` also asks about networks with faulty numbers
        return [finding for check in CHECKS if (finding := check(survey))]
