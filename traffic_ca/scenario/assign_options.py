"""From a scenario's [model], [solver] and [outputs] to the options of `assign`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from traffic_ca.analysis.select_link import SelectLink
from traffic_ca.demand.classes import Logit
from traffic_ca.demand.elastic import Elastic
from traffic_ca.errors import InputError
from traffic_ca.network.network import Network
from traffic_ca.scenario.inheritance import Scenario, Settings, in_force
from traffic_ca.scenario.no_effect import finds_own_reference
from traffic_ca.scenario.schema import ModelKeys
from traffic_ca.tables.table import Table


def assign_options(
    scenario: Scenario, unedited: Network, per_pair: Mapping[str, pd.DataFrame], counts: Table | None
) -> dict[str, Any]:
    """The options for `assign`. `per_pair` holds those parameters of elastic demand that came from files."""
    model, outputs = scenario.table("model"), scenario.table("outputs")
    options = scenario.table("solver") | {key: model[key] for key in ModelKeys.model_fields if key in model}
    if "route_choice" in model:
        require_keys("route_choice", model["route_choice"], "model", "theta")
        options["route_choice"] = Logit(
            model["route_choice"]["theta"], model["route_choice"].get("routes") or "dial"
        )
    if "elastic" in model:
        require_keys("elastic", model["elastic"], "function")
        before = unedited if scenario.edits and finds_own_reference(scenario) else None
        options["elastic"] = Elastic(**{**in_force(model["elastic"]), **per_pair}, reference_network=before)
    sets = in_force(outputs.get("select_link", {}))
    selected = {name: _select_link(name, links) for name, links in sets.items()}
    outputs |= {
        "select_link": selected or None,
        "turn_flows": outputs.get("turn_flows") or None,
        "counts": counts,
    }
    return in_force(options | outputs)


def require_keys(name: str, table: Settings, *keys: str) -> None:
    """Refuse a merged table that lacks these keys. The schema cannot, as a base may supply any key."""
    if lacking := [key for key in keys if table.get(key) is None]:
        them = "it" if len(lacking) == 1 else "them"
        raise InputError(f"{name} lacks {' and '.join(lacking)}. Add {them}.")


def _select_link(name: str, given: list[Any] | Settings) -> SelectLink:
    table: Settings = {"links": given} if isinstance(given, list) else given
    if ("links" in table) == ("where" in table):
        raise InputError(f"select_link {name!r} needs either `links` or `where`. Give one of them.")
    pairs = [tuple(link) if isinstance(link, list) else link for link in table.get("links", [])]
    return SelectLink(table.get("where", pairs), mode=table.get("mode", "any"))
