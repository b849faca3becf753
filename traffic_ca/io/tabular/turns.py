"""Turn rules as a table that names links by their ids."""

import pandas as pd

from traffic_ca.network.turn_rules import VALUES


def by_link_ids(keys: pd.DataFrame, rules: pd.DataFrame) -> pd.DataFrame:
    """Turn rules, whose from_row and to_row are rows of the links, as a table that a user could have given.

    `keys` has each link's link_id, and its direction if the network has two-way links.
    """
    names = {"link_id": "link", "direction": "direction"}
    sides = {
        f"{side}_{names[key]}": keys[key].to_numpy()[rules[f"{side}_row"]]
        for side in ("from", "to")
        for key in keys
    }
    return pd.DataFrame(sides | {name: rules[name].to_numpy() for name in VALUES if name in rules})
