"""What each class pays on a link whatever its flow, and the links that it may not use."""

from collections.abc import Sequence

import numpy as np

from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.weights import unweighted_toll_warnings, weights
from traffic_ca.equilibrium.options import ModelOptions
from traffic_ca.errors import InputError
from traffic_ca.network.network import Network


def class_costs(
    network: Network, classes: Sequence[UserClass], model: ModelOptions, warnings: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """[class, link]: the fixed costs, and what is closed or banned."""
    fixed, barred = [], []
    for user_class in classes:
        tolls = user_class.tolls(network)
        toll_weight, distance_weight = weights(user_class, network, model)
        if distance_weight and "length" not in network.given:
            raise InputError(
                f"distance_weight{user_class.of} is {distance_weight:g}, but the links have no length."
            )
        cost = toll_weight * tolls + distance_weight * network.links["length"].to_numpy(float)
        fixed.append(np.where(network.is_open, cost, 0.0))
        barred.append(~network.is_open | (network.select(user_class.banned) if user_class.banned else False))
    edited = {"An edit": network.notes.get("edited_columns", ())}
    warnings += unweighted_toll_warnings(network, classes, model, edited)
    return np.array(fixed), np.array(barred)
