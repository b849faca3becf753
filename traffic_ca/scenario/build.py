"""Reading the files that a scenario names, and making the arguments of `assign` from them."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from traffic_ca.demand.class_modes import open_to_classes
from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.demand import Demand
from traffic_ca.errors import InputError
from traffic_ca.io.options import DemandFileOptions
from traffic_ca.io.pair_values import read_pair_values
from traffic_ca.io.readers import own_demand, read_demand, read_network
from traffic_ca.io.supplied import brings_demand
from traffic_ca.io.table import read_table
from traffic_ca.io.trip_ends import read_from_trip_ends
from traffic_ca.network.delay import Delay
from traffic_ca.network.edit_series import EditSeries
from traffic_ca.network.junctions import Junctions
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.capacity import capacities_to_come, lacking_capacity
from traffic_ca.options.declaration import declared
from traffic_ca.scenario.assign_options import assign_options, require_keys
from traffic_ca.scenario.inheritance import Scenario, Settings, in_force
from traffic_ca.scenario.messages import faults_at
from traffic_ca.scenario.no_effect import idle_edits, idle_settings, refuse_idle_tolls
from traffic_ca.scenario.prepared_case import PreparedCase
from traffic_ca.scenario.read import as_record
from traffic_ca.scenario.schema import is_by_class
from traffic_ca.tables.faults import Faults
from traffic_ca.version import __version__

T = TypeVar("T")

_PER_PAIR = ("intercept", "slope", "elasticity", "sensitivity", "reference_cost")


class Builder:
    """Prepares the cases of scenarios. It reads each input file once, however many cases use it."""

    def __init__(self) -> None:
        self._read: dict[str, Any] = {}

    def prepared(self, scenario: Scenario, name: str) -> PreparedCase:
        """Read a scenario's inputs and apply its edits. An InputError lists all faults at once."""
        faults = Faults()
        with faults.gathering():
            network, edited_rows = self._edited(scenario)
        with faults.gathering():
            classes = self._classes(scenario)
        with faults.gathering():
            options = self._options(scenario)
        faults.stop_if_any()
        refuse_idle_tolls(scenario, network, classes)
        with faults_at(scenario.file.name):
            in_use = open_to_classes(network, classes)
        warnings = [*network.warnings, *idle_edits(scenario, in_use, classes, edited_rows)]
        warnings += idle_settings(scenario)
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
        return PreparedCase(network.replace(warnings=warnings), classes, options, record)

    def fingerprint(self, scenario: Scenario) -> str:
        """A hash of the settings, the input files and the program version, to recognise an unchanged case."""
        settings = as_record(scenario)
        settings["solver"] = in_force(scenario.table("solver") | {"threads": None})  # they change no flow
        return hashlib.sha256(_key(__version__, settings, self._checksums(scenario)).encode()).hexdigest()

    def network(self, scenario: Scenario) -> Network:
        """The network after its edits."""
        return self._edited(scenario)[0]

    def _edited(self, scenario: Scenario) -> tuple[Network, list[np.ndarray]]:
        """The network after its edits, and the rows that each of them chose."""
        series = EditSeries(self._unedited(scenario), [entry.table for entry in scenario.edits])
        rows, faults = [], Faults()
        for entry in scenario.edits:
            with faults.gathering(), faults_at(entry.place):
                rows.append(series.apply(entry.table))
        faults.stop_if_any()
        network = series.network()
        if lacking_capacity(network.links).any():
            with faults_at(scenario.file.name):
                network = network.replace(links=network.links)
        return network, rows

    def _once(self, scenario: Scenario, reader: Callable[..., T], *source: Any, **options: Any) -> T:
        """Call a reader, or reuse its answer. A fault is kept too, so that a batch lists it only once."""
        key = _key(reader.__name__, source, options)
        if key not in self._read:
            try:
                with faults_at(scenario.file.name):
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
        with capacities_to_come():  # `_edited` checks them
            network = self._once(scenario, read_network, source, **table)
        with faults_at(scenario.file.name):
            if delays:
                delays = delays if isinstance(delays, list) else [delays]
                network = network.replace(delay=[Delay(**in_force(delay)) for delay in delays])
            if (junctions := model.get("junctions")) is not None:
                require_keys("junctions", junctions, "period_hours", "give_way_capacity")
                network = network.replace(junctions=Junctions(**junctions))
            elif "junctions" in model:  # `false` also takes a benchmark's own away
                network = network.replace(junctions=None)
        return network

    def _demands(self, scenario: Scenario) -> Iterator[tuple[Demand, Settings]]:
        """Each class's demand as read, and its other keys. A folder or a benchmark supplies its own."""
        for table in map(in_force, scenario.settings.get("classes") or [{}]):
            reading = {key: table.pop(key) for key in declared(DemandFileOptions) if key in table}
            if "trip_ends" in table:
                files = table.pop("trip_ends"), table.pop("demand", None)
                gravity = in_force(table.pop("gravity", {}))
                yield self._once(scenario, read_from_trip_ends, *files, gravity, **reading), table
                continue
            if "gravity" in table:
                raise InputError(f"{scenario.file.name}: `gravity` needs the class to have `trip_ends`.")
            links = _links(scenario)
            if "demand" not in table and Path(links).is_file() and not brings_demand(str(links)):
                raise InputError(
                    f"{scenario.file.name}: there are no trips. Give [[classes]] a `demand` file."
                )
            source = table.pop("demand", None) or (own_demand(links) if Path(links).is_file() else links)
            yield self._once(scenario, read_demand, source, **reading), table

    def _classes(self, scenario: Scenario) -> tuple[UserClass, ...]:
        classes = []
        for demand, table in self._demands(scenario):
            factor = table.pop("scale", 1) * scenario.table("model").get("demand_scale", 1)
            with faults_at(scenario.file.name):
                classes.append(UserClass(demand if factor == 1 else demand.scaled(factor), **table))
        return tuple(classes)

    def _pair_values(self, scenario: Scenario) -> dict[str, tuple[Any, Mapping[str, str]]]:
        """The parameters of elastic demand that files give, each with its checksums."""
        elastic = scenario.table("model").get("elastic", {})
        files = {key: _file_table(elastic.get(key)) for key in _PER_PAIR}
        found: dict[str, tuple[Any, Mapping[str, str]]] = {}
        if by_class := _references_by_class(scenario):
            del files["reference_cost"]
            found["reference_cost"] = self._class_references(scenario, by_class)
        return found | {
            key: self._once(scenario, read_pair_values, **file) for key, file in files.items() if file
        }

    def _class_references(self, scenario: Scenario, by_class: Settings) -> tuple[Settings, dict[str, str]]:
        """Each class's reference cost with its file read, and the checksums."""
        costs = dict(by_class)
        checksums: dict[str, str] = {}
        for name, value in by_class.items():
            if file := _file_table(value):
                costs[name], own = self._once(scenario, read_pair_values, **file, user_class=name)
                checksums |= {f"{file_name} ({name})": checksum for file_name, checksum in own.items()}
        return costs, checksums

    def _counts(self, scenario: Scenario) -> Any:
        file = _file_table(scenario.table("outputs").get("counts"))
        return self._once(scenario, read_table, file.pop("file"), kind="counts", **file) if file else None

    def _checksums(self, scenario: Scenario) -> dict[str, Any]:
        counts = self._counts(scenario)
        return {
            "network": dict(self._unedited(scenario).checksums),
            "classes": [dict(demand.checksums) for demand, _ in self._demands(scenario)],
            **{key: dict(checksums) for key, (_, checksums) in self._pair_values(scenario).items()},
            **({} if counts is None else {"counts": dict(counts.checksums)}),
        }

    def _options(self, scenario: Scenario) -> dict[str, Any]:
        counts, unedited = self._counts(scenario), self._unedited(scenario)
        per_pair = {key: frame for key, (frame, _) in self._pair_values(scenario).items()}
        with faults_at(scenario.file.name):
            return assign_options(scenario, unedited, per_pair, counts)


def _key(*values: Any) -> str:
    return json.dumps(values, sort_keys=True, default=str)


def _links(scenario: Scenario) -> Path | str:
    if "links" not in scenario.table("network"):
        raise InputError(f"{scenario.file.name}: there is no network. Set `links` in [network], or a `base`.")
    return scenario.table("network")["links"]


def _references_by_class(scenario: Scenario) -> Settings:
    """Elastic demand's reference cost for each class, as a run's folder gives. Empty if one serves all."""
    given = scenario.table("model").get("elastic", {}).get("reference_cost")
    if is_by_class(given):
        return given
    file, classes = _file_table(given), scenario.settings.get("classes") or []
    is_run = "file" in file and "matrix" not in file and file["file"].is_dir()
    return {table["name"]: given for table in classes if table.get("name")} if is_run else {}


def _file_table(value: Any) -> Settings:
    """The keys that name a file and say how to read it, whether given as a table or as just the name."""
    return {"file": value} if isinstance(value, Path) else in_force(value) if isinstance(value, dict) else {}
