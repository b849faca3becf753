"""What a toll and a unit of length cost each class: the one place where these weights are resolved."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from traffic_ca.demand.classes import UserClass
from traffic_ca.errors import InputError
from traffic_ca.network.network import Network
from traffic_ca.network.options import WeightOptions
from traffic_ca.options.advice import setting
from traffic_ca.options.values import amount


class Weights(NamedTuple):
    """A link's cost is its time + toll_weight × its toll + distance_weight × its length."""

    toll_weight: float
    distance_weight: float


def weights(user_class: UserClass, network: Network, given: WeightOptions) -> Weights:
    """Each weight is the first that is set: by the run's options, the class, its demand or the network."""
    value_of_time = user_class.value_of_time
    by_value = {"toll_weight": network.units_per_hour / value_of_time} if value_of_time else {}

    def first_set(name: str) -> float:
        held = (getattr(holder, name) for holder in (user_class, user_class.demand, network))
        ranked = given.get(name), by_value.get(name), *held
        return amount(name, next((weight for weight in ranked if weight is not None), 0.0))

    return Weights(*map(first_set, Weights._fields))


def unweighted_toll_warnings(
    network: Network,
    classes: Sequence[UserClass],
    given: WeightOptions,
    edited: Mapping[str, Collection[str]],
) -> list[str]:
    """A warning for each column of tolls that no class weighs. If an edit changed one, that is an error.

    `edited` has the columns that each edit changed, by the words that name the edit.
    """
    weighted = {each.toll_column for each in classes if weights(each, network, given).toll_weight}
    unweighted = {"toll", *(each.toll_column for each in classes)} - weighted
    faults = [
        f"{edit}: no class weighs {column!r}, so editing it would change nothing. Give a class that "
        "pays it a toll_weight or a value_of_time."
        for edit, columns in edited.items()
        for column in sorted(unweighted.intersection(columns))
    ]
    if faults:
        raise InputError(*faults)
    tolled = {each.toll_column for each in classes if each.tolls(network).any()}
    if network.links["toll"][network.is_open].any():
        tolled.add("toll")
    return [
        f"The links have tolls in {column!r}, but no class weighs them, so they change no route. "
        f"Give {setting('toll_weight')}, or a class's value_of_time."
        for column in sorted(tolled & unweighted)
    ]
