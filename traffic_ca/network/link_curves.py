"""Applying a network's delay functions to its links."""

import numpy as np

from traffic_ca.errors import InputError, shown
from traffic_ca.network.delay import Delay, given_fields
from traffic_ca.network.delay_functions.curve import Curve, Links
from traffic_ca.network.network import Network
from traffic_ca.tables.faults import Faults


def link_curves(network: Network) -> tuple[np.ndarray, list[tuple[np.ndarray, Curve]]]:
    """The links' constant times; and the rows and the curve of each group of links that can congest.

    A link in a group takes its time from the curve instead. A closed link's time is 0.
    """
    constant, groups = np.where(network.is_open, network.links["free_flow_time"].to_numpy(float), 0.0), []
    faults = Faults()
    for delay, rows in _rows_by_delay(network):
        links = Links(network, rows, delay.name, given_fields(delay))
        congests = (links["capacity"] != np.inf) & delay.kind.can_congest(links)
        with faults.gathering():
            constant[rows[~congests]] = delay.kind.constant_times(links.only(~congests))
            links = links.only(congests)
            links.require("capacity", links["capacity"] > 0, "a capacity above zero")
            if len(links.rows):
                groups.append((links.rows, delay.kind.of(links)))
    faults.stop_if_any()
    return constant, groups


def _rows_by_delay(network: Network) -> list[tuple[Delay, np.ndarray]]:
    """Each Delay with the open links to which it applies. The default, BPR, comes first."""
    delays, delay_of_link = (Delay(), *network.delay), np.zeros(len(network.links), int)
    for number, delay in enumerate(delays):
        if not isinstance(delay, Delay):
            raise InputError(f'delay is {shown(delay)}. Use a Delay, such as Delay("conical", alpha=4).')
        delay_of_link[slice(None) if delay.where is None else network.select(delay.where)] = number
    for number, delay in enumerate(delays):
        if delay.where and number not in delay_of_link:
            raise InputError(
                f"The delay function {delay.name} for {shown(dict(delay.where))} holds on no link, as later "
                "ones override it. List the general function first, and its exceptions after it."
            )
    return [
        (delay, np.flatnonzero((delay_of_link == number) & network.is_open))
        for number, delay in enumerate(delays)
    ]
