"""What each class pays on a link whatever its flow, and the links that it may not use."""

from collections.abc import Sequence

import numpy as np

from traffic_ca.demand.classes import UserClass, weights
from traffic_ca.equilibrium.options import Model
from traffic_ca.errors import InputError
from traffic_ca.network.network import Network


def class_costs(
    network: Network, classes: Sequence[UserClass], model: Model, warnings: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """[class, link]: the fixed costs, and what is closed or banned."""
    fixed, barred = [], []
    for user_class in classes:
        tolls = user_class.tolls(network)
        toll_weight, distance_weight = weights(user_class, network, model.toll_weight, model.distance_weight)
        if distance_weight and "length" not in network.given:
            raise InputError(
                f"distance_weight{user_class.of} is {distance_weight:g}, but the links have no length."
            )
        cost = toll_weight * tolls + distance_weight * network.links["length"].to_numpy(float)
        fixed.append(np.where(network.is_open, cost, 0.0))
        barred.append(~network.is_open | (network.select(user_class.banned) if user_class.banned else False))
    warnings += _unweighed_tolls(network, classes, model)
    return np.array(fixed), np.array(barred)


def _unweighed_tolls(network: Network, classes: Sequence[UserClass], model: Model) -> list[str]:
    """A warning for each column of tolls that no class weighs. If an edit changed it, that is an error."""
    weighed = {each.toll_column for each in classes if weights(each, network, model.toll_weight)[0]}
    unweighed = {"toll", *(each.toll_column for each in classes)} - weighed
    if edited := unweighed.intersection(network.notes.get("edited_columns", ())):
        raise InputError(
            f"An edit changes the tolls in {min(edited)!r}, but no class weighs them, so it would change "
            "nothing. Give a toll_weight or a value_of_time."
        )
    tolled = {each.toll_column for each in classes if each.tolls(network).any()}
    if network.links["toll"][network.is_open].any():
        tolled.add("toll")
    return [
        f"The links have tolls in {column!r}, but no class weighs them, so they change no route. "
        "Give --toll-weight, or a class's value_of_time."
        for column in sorted(tolled & unweighed)
    ]
