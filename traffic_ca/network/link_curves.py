"""Which delay function holds on which links."""

import numpy as np

from traffic_ca.errors import InputError, shown
from traffic_ca.network import delay_functions as curves
from traffic_ca.network.delay import Chosen, Delay, _times_without_limit
from traffic_ca.network.network import Network
from traffic_ca.tables.faults import Faults


def link_curves(network: Network) -> tuple[np.ndarray, list[tuple[np.ndarray, curves.Curve]]]:
    """Each link's time if it is constant, and the rows and curve of each group of links whose time is not."""
    constant, groups = np.where(network.is_open, network.links["free_flow_time"].to_numpy(float), 0.0), []
    faults = Faults()
    for links in _governed(network):
        function, varies = links.delay.function, links["capacity"] != np.inf
        with faults.gathering():
            constant[links.rows[~varies]] = _times_without_limit(links.only(~varies))
            if function in ("bpr", "conical", "table"):  # these are multiples of the free-flow time
                varies &= links["free_flow_time"] > 0
            if function == "bpr":
                varies &= links["alpha"] * links["beta"] > 0
                constant[links.rows] *= np.where(links["beta"] == 0, 1 + links["alpha"], 1.0)
            links = links.only(varies)
            links.require("capacity", links["capacity"] > 0, "a capacity above zero")
            if len(links.rows):
                groups.append((links.rows, links.delay.kind.curve(links)))
    faults.stop_if_any()
    return constant, groups


def _governed(network: Network) -> list[Chosen]:
    """The open links of each Delay, after those that are left to the default."""
    delays, governor = (Delay(), *network.delay), np.zeros(len(network.links), int)
    for number, delay in enumerate(delays):
        if not isinstance(delay, Delay):
            raise InputError(f'delay is {shown(delay)}. Use a Delay, such as Delay("conical", alpha=4).')
        governor[slice(None) if delay.where is None else network.select(delay.where)] = number
    for number, delay in enumerate(delays):
        if delay.where and number not in governor:
            raise InputError(
                f"The delay function {delay.name} for {shown(dict(delay.where))} holds on no link, as later "
                "ones override it. List the general function first, and its exceptions after it."
            )
    return [
        Chosen(network, delay, np.flatnonzero((governor == number) & network.is_open))
        for number, delay in enumerate(delays)
    ]
