"""What is kept of a search: design.csv, the summary's `design`, and the edits that build the design."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from traffic_ca.network.network import Network
from traffic_ca.results.column_types import plain
from traffic_ca.studies.design.search import Search, as_row, new_clock
from traffic_ca.studies.design.system_optimum import gap_won
from traffic_ca.tables.text import TEXT


def design_table(search: Search) -> pd.DataFrame:
    """The content of design.csv: a row for each link and column that could change."""
    network, variables, design = search.model.network, search.variables, search.best
    cells = variables.cells
    named = [*network.key, "from_node", "to_node", *(["name"] if "name" in network.links else [])]
    links = pd.DataFrame(network.links[named]).iloc[cells["row"]].reset_index(drop=True)
    added = design[cells["variable"]] + 0.0
    return links.assign(
        **({"group": cells["group"].astype(TEXT)} if (cells["group"] != "").any() else {}),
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


def design_summary(search: Search, after: float) -> dict[str, Any]:
    """The summary's `design`, given the vehicle time of the best design's run."""
    variables, design = search.variables, search.best
    investment = float(variables.investments(design).sum())
    return {
        "objective": after + investment,
        "investment": investment,
        "vehicle_time_before": search.before,
        **(gap_won(search.model, variables, design, after, new_clock()) if variables.is_toll.any() else {}),
        "stop_reason": search.stop_reason,
        "variables": len(design),
        "seed": search.options["seed"],
        "starts": [as_row(each) for each in search.in_order],
    }
