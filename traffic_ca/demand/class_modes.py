"""The mode of each user class, and the links and turns that it may therefore use."""

from collections.abc import Sequence

import numpy as np

from traffic_ca.demand.classes import UserClass
from traffic_ca.network.access import mode_lists, opened_to
from traffic_ca.network.mode_lists import HEAVY_VEHICLES
from traffic_ca.network.modes import check_mode, doubts_about_cars, open_to
from traffic_ca.network.network import Network
from traffic_ca.options.advice import setting


def class_modes(network: Network, classes: Sequence[UserClass]) -> list[str | None]:
    """Each class's own mode; or else its name, if the lists have that; or else the network's. None is car."""
    lists = mode_lists(network)

    def mode_of(users: UserClass) -> str | None:
        if lists is None or users.mode is not None:
            return users.mode or network.mode
        names = (users.name, users.name.removesuffix("s")) if users.name else ()
        return next((name for name in names if len(name) > 1 and lists.has(name)), network.mode)

    return [mode_of(users) for users in classes]


def open_to_classes(network: Network, classes: Sequence[UserClass]) -> Network:
    """The network in which a link is open if the mode of any class may use it."""
    if (lists := mode_lists(network)) is None:
        return network
    for users in classes:
        check_mode(lists, users.mode, users.of)
    return opened_to(network, class_modes(network, classes))


def barred_by_mode(
    network: Network, classes: Sequence[UserClass], from_row: np.ndarray, to_row: np.ndarray
) -> np.ndarray:
    """[class, arc]: whether the arc's list of modes bars the class. Arcs are the links, then these turns."""
    count, lists = len(network.links), mode_lists(network)
    barred = np.zeros((len(classes), count + len(from_row)), bool)
    if lists is None:
        return barred
    shut = ~np.array([open_to(lists, mode, count) for mode in class_modes(network, classes)])
    barred[:, :count] = shut[:, :count] & network._modes.decide(count)
    if network.turns is not None and len(network.turns):
        rule = network.turns.set_index(["from_row", "to_row"]).index.get_indexer(
            [*zip(from_row, to_row, strict=True)]
        )
        barred[:, count:] = shut[:, count + rule] & (rule >= 0)
    return barred


def mode_warnings(network: Network, classes: Sequence[UserClass]) -> list[str]:
    """Warn of a mode that chooses nothing, and of heavy vehicles that are given the cars' links."""
    lists, modes = mode_lists(network), class_modes(network, classes)
    if lists is None or not lists.names:
        given = {"": network.mode} | {users.of: users.mode for users in classes if users.mode}
        return [
            f"mode{whose} is {mode!r}, but no link or turn has a list of modes, so all are open to it."
            for whose, mode in given.items()
            if mode is not None and (lists is None or whose)
        ]
    warnings = [
        f"Class {users.name!r} has no mode, so it uses the links and turns of {mode or 'cars'}. Give it "
        f"{setting('mode')}, one of {', '.join(sorted(lists.names)[:12])}."
        for users, mode in zip(classes, modes, strict=True)
        if (users.name or "").lower() in HEAVY_VEHICLES
        and users.mode is None
        and mode == network.mode
        and lists.has_other_vehicles
    ]
    warnings += [
        f"The network's file gives {mode} its own top speeds, tolls or connector times, but the trips"
        f"{users.of} get those of the mode that the file was read for. Only {setting('mode', mode)} on the "
        "network reads them, for all classes."
        for users, mode in zip(classes, modes, strict=True)
        if (mode or "").lower() in network._modes.unread_values
    ]
    if None in modes and network._modes.column is None:
        warnings += doubts_about_cars(lists, 0, "The turns' column of modes")
    return warnings
