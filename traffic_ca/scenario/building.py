"""From a scenario's settings to the network, the classes and the options of `assign`."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from traffic_ca.analysis.select_link import SelectLink
from traffic_ca.errors import InputError
from traffic_ca.io.readers import read_demand, read_network
from traffic_ca.io.table import read_table
from traffic_ca.model.classes import Logit, UserClass
from traffic_ca.model.delay import Delay
from traffic_ca.model.demand import Demand
from traffic_ca.model.elastic import Elastic
from traffic_ca.model.faults import Faults
from traffic_ca.model.junctions import Junctions
from traffic_ca.model.network import Network
from traffic_ca.scenario.blame import blaming
from traffic_ca.scenario.effects import idle_edits, refuse_idle_tolls
from traffic_ca.scenario.files import as_record
from traffic_ca.scenario.matrices import read_pair_values
from traffic_ca.scenario.merging import Scenario, Settings, in_force
from traffic_ca.scenario.problem import Problem
from traffic_ca.scenario.schema import ModelFlags
from traffic_ca.version import __version__

T = TypeVar("T")

_READING_DEMAND = ("matrix", "lookup", "columns", "encoding", "decimal")
_PER_PAIR = ("intercept", "slope", "elasticity", "sensitivity", "reference_cost")


class Builder:
    """Reads each input once, however many cases use it."""

    def __init__(self) -> None:
        self._read: dict[str, Any] = {}

    def problem(self, scenario: Scenario, name: str) -> Problem:
        faults = Faults()
        with faults.gathering():
            network = self.network(scenario)
        with faults.gathering():
            classes = self._classes(scenario)
        with faults.gathering():
            options = self._options(scenario)
        faults.stop_if_any()
        refuse_idle_tolls(scenario, network, classes)
        warnings = [*network.warnings, *idle_edits(scenario, network, classes)]
        fingerprint = self.fingerprint(scenario)
        if scenario.repeats not in (None, fingerprint):
            warnings.append(
                f"This is not an exact repeat of {scenario.name}: an input file, an option or the version "
                "of traffic-ca differs. Compare `scenario` in the two summaries."
            )
        record = {
            "name": name,
            "files": [file.as_posix() for file in (scenario.file, *scenario.bases)],
            "fingerprint": fingerprint,
            "checksums": self._checksums(scenario),
            "settings": as_record(scenario),
        }
        return Problem(network.replace(warnings=warnings), classes, options, record)

    def fingerprint(self, scenario: Scenario) -> str:
        """Equal for cases that have the same settings, file contents and program version."""
        settings = as_record(scenario)
        settings["solver"] = in_force(scenario.table("solver") | {"threads": None})  # they change no flow
        return hashlib.sha256(_key(__version__, settings, self._checksums(scenario)).encode()).hexdigest()

    def network(self, scenario: Scenario) -> Network:
        """The network after its edits."""
        network, faults = self._unedited(scenario), Faults()
        for entry in scenario.edits:
            with faults.gathering(), blaming(entry.place):
                network = network.edit(**entry.table)
        faults.stop_if_any()
        return network

    def _once(self, scenario: Scenario, reader: Callable[..., T], *source: Any, **options: Any) -> T:
        """A fault is remembered too, so that it is listed once for all the scenarios that meet it."""
        key = _key(reader.__name__, source, options)
        if key not in self._read:
            try:
                with blaming(scenario.file.name):
                    self._read[key] = reader(*source, **options)
            except InputError as error:
                self._read[key] = error
        if isinstance(self._read[key], InputError):
            raise self._read[key]
        return self._read[key]

    def _unedited(self, scenario: Scenario) -> Network:
        table, model = scenario.table("network"), scenario.settings.get("model") or {}
        source, delays = _links(scenario), table.pop("delay", [])
        del table["links"]
        network = self._once(scenario, read_network, source, **table)
        with blaming(scenario.file.name):
            if delays:
                delays = delays if isinstance(delays, list) else [delays]
                network = network.replace(delay=[Delay(**in_force(delay)) for delay in delays])
            if "junctions" in model:  # None takes a benchmark's own away
                given = model["junctions"]
                _require("junctions", given, "period_hours", "give_way_capacity")
                network = network.replace(junctions=given and Junctions(**given))
        return network

    def _demands(self, scenario: Scenario) -> Iterator[tuple[Demand, Settings]]:
        """Each class's demand as read, and its other keys. A folder or a benchmark supplies its own."""
        for table in map(in_force, scenario.settings.get("classes") or [{}]):
            if "demand" not in table and Path(_links(scenario)).is_file():
                raise InputError(
                    f"{scenario.file.name}: there are no trips. Give [[classes]] a `demand` file."
                )
            source = table.pop("demand", None) or _links(scenario)
            reading = {key: table.pop(key) for key in _READING_DEMAND if key in table}
            yield self._once(scenario, read_demand, source, **reading), table

    def _classes(self, scenario: Scenario) -> tuple[UserClass, ...]:
        classes = []
        for demand, table in self._demands(scenario):
            factor = table.pop("scale", 1) * scenario.table("model").get("demand_scale", 1)
            with blaming(scenario.file.name):
                classes.append(UserClass(demand if factor == 1 else demand.scaled(factor), **table))
        return tuple(classes)

    def _pair_values(self, scenario: Scenario) -> dict[str, tuple[Any, Mapping[str, str]]]:
        """The parameters of elastic demand that files give, each with its checksums."""
        elastic = scenario.table("model").get("elastic", {})
        files = {key: _file_table(elastic.get(key)) for key in _PER_PAIR}
        return {key: self._once(scenario, read_pair_values, **file) for key, file in files.items() if file}

    def _counts(self, scenario: Scenario) -> Any:
        file = _file_table(scenario.table("outputs").get("counts"))
        return self._once(scenario, read_table, file.pop("file"), **file) if file else None

    def _checksums(self, scenario: Scenario) -> dict[str, Any]:
        counts = self._counts(scenario)
        return {
            "network": dict(self._unedited(scenario).checksums),
            "classes": [dict(demand.checksums) for demand, _ in self._demands(scenario)],
            **{key: dict(checksums) for key, (_, checksums) in self._pair_values(scenario).items()},
            **({} if counts is None else {"counts": dict(counts.checksums)}),
        }

    def _options(self, scenario: Scenario) -> dict[str, Any]:
        model, outputs = scenario.table("model"), scenario.table("outputs")
        options = scenario.table("solver") | {
            key: model[key] for key in ModelFlags.model_fields if key in model
        }
        options |= outputs | {
            "counts": self._counts(scenario),
            "turn_flows": outputs.get("turn_flows") or None,
        }
        per_pair = {key: frame for key, (frame, _) in self._pair_values(scenario).items()}
        unedited = self._unedited(scenario)
        with blaming(scenario.file.name):
            if "route_choice" in model:
                _require("route_choice", model["route_choice"], "model", "theta")
                options["route_choice"] = Logit(model["route_choice"]["theta"])
            if "elastic" in model:
                elastic = in_force(model["elastic"]) | per_pair
                _require("elastic", elastic, "function")
                if scenario.edits and elastic["function"] != "linear" and "reference_cost" not in elastic:
                    elastic["reference_network"] = unedited
                options["elastic"] = Elastic(**elastic)
            chosen = in_force(outputs.get("select_link", {}))
            options["select_link"] = {
                name: _select_link(name, links) for name, links in chosen.items()
            } or None
        return in_force(options)


def _key(*values: Any) -> str:
    return json.dumps(values, sort_keys=True, default=str)


def _links(scenario: Scenario) -> Path | str:
    if "links" not in scenario.table("network"):
        raise InputError(f"{scenario.file.name}: there is no network. Set `links` in [network], or a `base`.")
    return scenario.table("network")["links"]


def _require(name: str, table: Settings | None, *keys: str) -> None:
    if table is not None and (lacking := [key for key in keys if table.get(key) is None]):
        raise InputError(
            f"{name} lacks {' and '.join(lacking)}. Add {'it' if len(lacking) == 1 else 'them'}."
        )


def _file_table(value: Any) -> Settings:
    """A file is given by its name, or as a table of that and how to read it."""
    return {"file": value} if isinstance(value, Path) else in_force(value) if isinstance(value, dict) else {}


def _select_link(name: str, given: list[Any] | Settings) -> SelectLink:
    table: Settings = {"links": given} if isinstance(given, list) else given
    if ("links" in table) == ("where" in table):
        raise InputError(f"select_link {name!r} needs either `links` or `where`. Give one of them.")
    pairs = [tuple(link) if isinstance(link, list) else link for link in table.get("links", [])]
    return SelectLink(table.get("where", pairs), mode=table.get("mode", "any"))
