"""A scenario's settings, and how they are merged with those of its base."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.scenario.schema import is_by_class

Settings = dict[str, Any]

WEIGHTS_OF_TOLL = {"toll_weight", "value_of_time"}  # two ways to say one thing
_SOURCES_OF_TRIPS = {"demand", "trip_ends"}
_STEEPNESS = {"beta", "mean_cost"}  # two ways to set a gravity model's beta
_FOR_ANY_FUNCTION = {"where", "reference_cost"}


class SourcedTable(NamedTuple):
    """A table, such as one of the [[edits]], with where it was written."""

    table: Settings
    file: Path
    place: str


@dataclass(frozen=True)
class Scenario:
    """The content of a scenario file, checked, but with none of its input files read."""

    file: Path
    settings: Settings
    """The tables network, classes, model, solver and outputs. None marks a key unset by `false`."""
    edits: tuple[SourcedTable, ...] = ()
    sweep: tuple[SourcedTable, ...] | None = None
    bases: tuple[Path, ...] = ()
    """The files that it inherits from, nearest first."""
    changes: tuple[SourcedTable, ...] = ()
    """The settings that this file has laid over its base, and those of its sweeps and its caller."""
    repeats: str | None = None
    """The fingerprint of the earlier run whose record this is."""

    @property
    def name(self) -> str:
        return self.file.resolve().name if self.file.is_dir() else self.file.stem

    def over(self, base: Self) -> Self:
        """Inherit from the base: tables merge by key, classes by name, edits add up, other lists replace."""
        return replace(
            self,
            settings=base.changed(self.settings, self.file.name).settings,
            edits=base.edits + self.edits,
            sweep=base.sweep if self.sweep is None else self.sweep,
            bases=(base.file, *base.bases),
            changes=(SourcedTable(self.settings, self.file, self.file.name),),
        )

    def changed(self, changes: Settings, place: str) -> Self:
        """The same scenario with some settings merged in. `place` says who asked, for errors."""
        classes = _merged_classes(self.settings.get("classes") or [], changes.get("classes") or [], place)
        settings = _merged(self.settings, changes) | {"classes": classes}
        return replace(
            self, settings=settings, changes=(*self.changes, SourcedTable(changes, self.file, place))
        )

    def table(self, name: str) -> Settings:
        """The keys that are set in a table such as "model"."""
        return in_force(self.settings.get(name) or {})


def in_force(table: Settings) -> Settings:
    """A copy of a table without the keys that `false` has unset, which hold None."""
    return {key: value for key, value in table.items() if value is not None}


def _merged(base: Any, changes: Any, key: str = "") -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    if key == "reference_cost" and is_by_class(base) != is_by_class(changes):
        return changes
    if key == "gravity" and _STEEPNESS & changes.keys():
        base = {name: value for name, value in base.items() if name not in _STEEPNESS}
    default = "bpr" if key == "delay" else None
    old = base.get("function", default)
    if key in {"delay", "elastic"} and old and changes.get("function", old) != old:
        # A conical alpha of 4 must not become BPR's alpha.
        base = {name: value for name, value in base.items() if name in _FOR_ANY_FUNCTION}
    return base | {name: _merged(base.get(name), value, name) for name, value in changes.items()}


def _merged_classes(base: list[Settings], changes: list[Settings], place: str) -> list[Settings]:
    if not base:
        return changes
    # Beside new classes, the one table that brings no trips can only mean the base's unnamed class.
    without_trips = [table.get("name") for table in changes if not _SOURCES_OF_TRIPS & table.keys()]
    if base[0].get("name") is None and len(changes) > len(without_trips) == 1:
        base = [base[0] | {"name": without_trips[0]}]
    classes = {table.get("name"): table for table in base}
    for table in changes:
        name = table.get("name")
        if name is None and len(base) > 1:
            names = ", ".join(map(str, classes))
            raise InputError(
                f"{place}: the class needs a name, one of {names}. To scale all, set demand_scale in [model]."
            )
        name = name or base[0].get("name")
        if name not in classes and not _SOURCES_OF_TRIPS & table.keys():
            advice = "Its only class has no name." if None in classes else did_you_mean(name, classes)
            raise InputError(f"{place}: class {name!r} has no demand, and is not in the base. {advice}")
        inherited = classes.get(name, {})
        if WEIGHTS_OF_TOLL & table.keys():
            inherited = {key: value for key, value in inherited.items() if key not in WEIGHTS_OF_TOLL}
        if table.get("demand") and inherited.get("gravity") and "gravity" not in table:
            inherited = {
                key: value for key, value in inherited.items() if key not in {"gravity", "trip_ends"}
            }
        classes[name] = _merged(inherited, table)
    if None in classes and len(classes) > 1:
        raise InputError(
            f"{place}: the base's class needs a name, now that there are several. Add a [[classes]] table "
            'that has one, such as name = "car", and no demand.'
        )
    return list(classes.values())
