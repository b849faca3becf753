"""What is kept of a search: design.csv, the summary's `design`, and the edits that build the design."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.network.network import Network
from traffic_ca.results.column_types import plain
from traffic_ca.studies.design.objective import GAP, built, vehicle_time
from traffic_ca.studies.design.search import Search, as_row, new_clock
from traffic_ca.studies.equilibria import equilibrium


def design_table(search: Search) -> pd.DataFrame:
    """The content of design.csv: a row for each link and column that could change."""
    network, variables, design = search.model.network, search.variables, search.best
    cells = variables.cells
    named = [*network.key, "from_node", "to_node", *(["name"] if "name" in network.links else [])]
    links = pd.DataFrame(network.links[named]).iloc[cells["row"]].reset_index(drop=True)
    added = design[cells["variable"]] + 0.0
    return links.assign(
        **({"group": cells["group"].astype("str")} if (cells["group"] != "").any() else {}),
        change=cells["column"],
        before=cells["before"],
        added=added,
        after=cells["before"] + added,
        min=cells["min"],
        max=cells["max"],
        investment=variables.investments(design),
    )


def design_edits(table: pd.DataFrame, network: Network) -> Iterator[dict[str, Any]]:
    """The [[edits]] that build the design in this table. Links that get the same value share one."""
    keys = ["change", "after", *network.key[1:]]
    for (column, value, *direction), links in table[table["added"] != 0].groupby(keys, sort=False):
        where = {"link_id": links["link_id"].tolist(), **dict(zip(network.key[1:], direction, strict=True))}
        yield plain({"where": where, "set": {column: value}})


def design_summary(search: Search, before: float, after: float) -> dict[str, Any]:
    """The summary's `design`, from the vehicle time before and after."""
    investment = float(search.variables.investments(search.best).sum())
    return {
        "objective": after + investment,
        "investment": investment,
        "vehicle_time_before": before,
        **(_against_the_optimum(search, after) if search.variables.is_toll.any() else {}),
        "stop_reason": search.stop_reason,
        "variables": len(search.best),
        "seed": search.options["seed"],
        "starts": [as_row(each) for each in search.in_order],
    }


def _against_the_optimum(search: Search, after: float) -> dict[str, float | None]:
    """What share the tolls win of the gap between no new tolls and the system optimum.

    Both have the design's capacities. The optimum is of time alone, so it ignores tolls and distance.
    """
    untolled = np.where(search.variables.is_toll, 0.0, search.best)

    def solved(**options: Any) -> float:
        model: Any = {**search.model.model, **options}
        today, clock = replace(search.model, model=model).formulate(), new_clock()
        with today.problem.threads:
            formulation = built(today, search.variables, untolled)
            return vehicle_time(formulation, equilibrium(formulation, GAP, clock, None))

    unknown = dict.fromkeys(["vehicle_time_untolled", "vehicle_time_system_optimum", "share_of_gap_won"])
    if search.model.elastic is not None:  # the totals would be for different trips
        return unknown
    try:
        best = solved(objective="system", system_tolls="ignore", distance_weight=0.0)
        worst = solved()
    except (InputError, KeyboardInterrupt):  # a delay table has no system optimum
        return unknown
    share = (worst - after) / (worst - best) if worst - best > 1e-8 * worst else None
    return dict(zip(unknown, (worst, best, share), strict=True))
