"""A network's table of turn rules, one row per turn.

    from_row, to_row         the two links, as rows of the network's links
    penalty, banned          its time at free flow, and whether it is forbidden
    capacity, alpha, beta    its time is penalty × (1 + α (flow / capacity)^β)
    modes                    the list of the modes that may use it; an empty one allows all

Capacity, alpha and beta are there only if some turn has a capacity, and the others' is infinite.
Likewise, modes is there only if some turn has a list.
"""

import numpy as np
import pandas as pd

PAIR = ["from_row", "to_row"]
UNCONGESTED = {"capacity": np.inf, "alpha": 0.15, "beta": 4.0}
"""What holds for a turn that gives none of these."""
VALUES = ["penalty", "banned", *UNCONGESTED, "modes"]


def with_all_columns(rules: pd.DataFrame) -> pd.DataFrame:
    """The rules with a capacity, alpha and beta for every turn."""
    return rules.reindex(columns=[*PAIR, *VALUES]).fillna(UNCONGESTED)


def overridden(rules: pd.DataFrame | None, later: pd.DataFrame) -> pd.DataFrame:
    """The `rules` and the `later` ones, which replace them where both have a turn."""
    both = with_all_columns(pd.concat([rules, later]))
    both = both.drop_duplicates(PAIR, keep="last").reset_index(drop=True)
    both = both if both["modes"].notna().any() else both.drop(columns="modes")
    return both if (both["capacity"] < np.inf).any() else both.drop(columns=list(UNCONGESTED))


def following(rules: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    """The rules once each link has moved to its place in `rows`. Those of a link with -1 are dropped."""
    moved = rules.assign(**{end: rows[rules[end].to_numpy(int)] for end in PAIR})
    return moved[(moved[PAIR] >= 0).all(axis=1)].reset_index(drop=True)


def has_idle_capacity(rules: pd.DataFrame) -> np.ndarray:
    """Per rule, whether it has a capacity that cannot matter, as there is no penalty for it to raise."""
    return ((rules["capacity"] < np.inf) & (rules["penalty"] == 0) & ~rules["banned"]).to_numpy()
