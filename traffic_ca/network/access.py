"""A network's lists of modes, and copies of it that are open to other traffic. See `modes.py`."""

import copy
import dataclasses
from collections.abc import Iterable

from traffic_ca.network.mode_lists import ModeLists
from traffic_ca.network.modes import Modes
from traffic_ca.network.network import Network


def mode_lists(network: Network) -> ModeLists | None:
    """The lists of modes of the links, followed by those of the turn rules. None if there are none."""
    return network._modes.lists(network.links, network.turns, network.mode)


def opened_to(network: Network, modes: Iterable[str | None]) -> Network:
    """The network in which a link is closed by its list only if that has none of these modes."""
    opened = copy.copy(network)
    opened._set(_modes=dataclasses.replace(network._modes, in_use=tuple(modes)))
    is_as_before = set(opened._modes.in_use) == set(network._modes.in_use or [network.mode])
    return opened if is_as_before else opened.replace(links=network.links)


def without_access_rules(network: Network, *, turns: bool) -> Network:
    """The network without its turn rules, or else without its links' lists of modes."""
    relaxed = copy.copy(network)
    if turns:
        relaxed._set(turns=None)
        return relaxed
    relaxed._set(_modes=Modes())
    closed = ~network.is_open & ~network._modes.decide(len(network.links))
    return relaxed.replace(links=network.links.assign(closed=closed))
