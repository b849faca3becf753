"""From a user's table of links to a network's, step by step, with the record of how it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.network.link_defaults import LinkDefaults
from traffic_ca.network.mode_lists import ModeLists
from traffic_ca.network.modes import Modes, check_mode, doubts_about_cars
from traffic_ca.network.options import NetworkOptions
from traffic_ca.network.parsing import gmns_links, two_way
from traffic_ca.network.parsing.capacity import may_lack_capacities, with_capacity
from traffic_ca.network.parsing.line_ends import nodes_at_line_ends
from traffic_ca.network.parsing.link_columns import NamedLinks, name_links
from traffic_ca.network.parsing.links import DEFAULTS, Units, read_keys, read_numbers, stated_units
from traffic_ca.options.advice import column_setting
from traffic_ca.tables.columns import LINKS, Columns, candidates, column, simple, stated_unit
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import SIZES

WITHOUT_DEFAULT = ("link_type", "closed", "geometry")  # the optional link columns that are not in DEFAULTS


@dataclass(frozen=True, eq=False)
class LinkTable:
    """The links in a network's form, not yet checked, and what reading them has shown."""

    table: Table
    nodes: pd.DataFrame | None  # with those at the ends of lines, if the links name none
    given: frozenset[str]
    length_unit: str | None
    ids_are_rows: bool
    modes: Modes


def read_links(
    table: Table,
    nodes: pd.DataFrame | None,
    defaults: LinkDefaults,
    options: NetworkOptions,
    faults: Faults,
) -> LinkTable:
    """Read the links. `options` are the network's, all of them and checked."""
    headings, stated = list(table.frame.columns), table.source.reading
    table = gmns_links.without_nulls(table) if gmns_links.is_gmns(table) else table
    meaning = gmns_links.conventions(table, options["columns"] or {}, options["capacity_per"], faults)
    has_capacities = meaning.capacity.whole or may_lack_capacities()
    named = name_links(
        table, meaning.columns, [*defaults.found, *["capacity"] * bool(has_capacities)], faults
    )
    table, found = named.table, dict(named.found)
    units = Units(options["time_unit"], options["length_unit"], options["speed_unit"], meaning.time_unit)
    units = stated_units(found, units, faults)

    table = read_keys(table, faults, shapes_only_drawn="from_node" in table)
    if meaning.is_gmns:
        table = gmns_links.oriented(table, faults)
    if "from_node" not in table:
        tails, heads, nodes = nodes_at_line_ends(table.frame["geometry"], options["crs"], nodes)
        table = replace(table, frame=table.frame.assign(from_node=tails, to_node=heads))
        faults.rules |= dict.fromkeys(("from_node", "to_node"), "where the ends of lines meet")
    table = two_way.split(table, found.get("direction"), named.backward, meaning.columns, faults)
    table = replace(table, decimal=table.mark)  # while the columns that show it are still text

    if options["mode"] is None and "modes" not in meaning.columns and _mode_is_in_doubt(table, found, faults):
        del found["modes"]
    table, modes = _closed_by_modes(table, found, options["mode"], faults)
    is_open = ~np.asarray(table.frame.get("closed", np.zeros(len(table))), bool)
    is_unit_known = True
    if meaning.is_gmns:
        units, is_unit_known = _gmns_units(table, found, meaning.columns, units, is_open, faults)
    units = replace(units, speed=units.speed or defaults.speed_unit)
    values = defaults.for_links(table, found, faults)
    if "speed" in values and units.speed and defaults.speed_unit:
        values["speed"] *= SIZES["speed"][defaults.speed_unit] / SIZES["speed"][units.speed]
    table, found = _filled(table, found, values, faults)
    table = replace(table, frame=with_capacity(table, found, meaning.capacity, values, is_open, faults))
    given = frozenset(name for name in (*DEFAULTS, *WITHOUT_DEFAULT) if name in table)
    table = read_numbers(table, found, units, faults)
    if "speed" in faults.rules and "length" not in meaning.columns:
        _doubt_length(table, found["length"], faults)

    faults.also_used |= {name for name in headings if defaults.chooses_by(name)}
    named = replace(named, found={role: name for role, name in named.found.items() if role in found})
    reading = _reading(named, headings, units if is_unit_known else Units(units.time, None, None), faults)
    reading = reading if stated is None else _in_files_words(reading, stated)
    table = replace(table, source=replace(table.source, reading=reading))
    return LinkTable(
        table, nodes, given, units.length if is_unit_known else None, "link_id" not in found, modes
    )


def _mode_is_in_doubt(table: Table, found: Mapping[str, Any], faults: Faults) -> bool:
    """Whether a column named just mode would close links on no more evidence than an `a` for auto.

    Such a column may hold any code, so it is then left unused, with a warning.
    """
    if simple(heading := found.get("modes", "")) != "mode":
        return False
    lists = ModeLists(table.frame[heading], table.mode_groups)
    if not lists.cars or not lists.cars <= {"a", "p"} or lists.allow(None).all():
        return False
    faults.warnings.append(
        f"{table.source.name}: every link is open to all traffic, as {heading} is not used. If it lists "
        f"who may use a link, with {min(lists.cars)} for cars, use {column_setting('modes', heading)}. If "
        f"not, use {column_setting('modes')}"
    )
    return True


def _closed_by_modes(
    table: Table, found: Mapping[str, Any], mode: str | None, faults: Faults
) -> tuple[Table, Modes]:
    """The links with `closed` read, and set where a link's list of modes lacks the network's."""
    modes = Modes(found.get("modes"), table.mode_groups)
    links = table.frame
    if "closed" in table:
        links = links.assign(closed=table.flags("closed", faults))
    if (lists := modes.lists(links, None, mode)) is None:
        return replace(table, frame=links), modes
    modes = replace(modes, are_letters=lists.are_letters)
    try:
        check_mode(lists, mode)
    except InputError as error:
        faults.found += error.faults
        mode = None  # so that the footways' missing values are not listed as further faults
    if mode is None:
        faults.warnings += doubts_about_cars(lists, len(links), f"{table.source.name}: {modes.column}")
    if "closed" in links:
        modes = modes.overruling(links["closed"].to_numpy())
    links = modes.closed(links, mode)
    shut = (np.asarray(links.get("closed", False)) & modes.decide(len(links))).sum()
    wanted = mode or (f"cars ({', '.join(sorted(lists.cars))})" if lists.cars else "cars")
    faults.rules["modes"] = (
        f"lists of {'letters' if lists.are_letters else 'words'}; links closed to {wanted}: {shut:,}"
    )
    return replace(table, frame=links), modes


def _gmns_units(
    table: Table,
    found: Mapping[str, Any],
    columns: Columns,
    units: Units,
    is_open: np.ndarray,
    faults: Faults,
) -> tuple[Units, bool]:
    """The units, with those of GMNS's dialects where none are stated, and whether that of length is known."""
    units = replace(units, length=units.length or gmns_links.plus_length_unit(table))
    is_timed = table.words("free_flow_time").notna().to_numpy() if "free_flow_time" in table else False
    can_time = {"length", "speed"} <= found.keys() - columns.keys() and column(table, found["speed"])
    if (is_timed | ~is_open).all() or (units.length and units.speed) or not can_time:
        return units, True
    length, speed, is_known = gmns_links.assumed_units(
        table, found["speed"], units.length, units.speed, faults
    )
    return replace(units, length=length, speed=speed), is_known


def _filled(
    table: Table, found: Mapping[str, Any], defaults: Mapping[str, np.ndarray], faults: Faults
) -> tuple[Table, dict[str, Any]]:
    """The links with the defaults in their empty or zero cells, and the roles that they then have."""
    found, filled = dict(found), {}
    for role in (role for role in ("lanes", "speed", "alpha", "beta") if role in defaults):
        name = role if role in DEFAULTS else found.get(role, role)
        own = table.numbers(name, faults) if role in found else np.full(len(table), np.nan)
        takes = (np.isnan(own) | (own == 0)) & ~np.isnan(defaults[role])
        filled[name] = np.where(takes, defaults[role], own)
        faults.rules[f"default {role}"] = f"on {takes.sum():,} links"
        if role in DEFAULTS and role not in found:
            filled[name] = np.nan_to_num(filled[name], nan=DEFAULTS[role])
        found.setdefault(role, role)
    return replace(table, frame=table.frame.assign(**filled)) if filled else table, found


def _doubt_length(table: Table, heading: Any, faults: Faults) -> None:
    """Where times come from lengths, warn of a second column of lengths that is not in proportion."""
    others = (name for name in table.frame if name != "length")
    for other in candidates("length", LINKS, others)[:1]:
        ours, theirs = table.frame["length"].to_numpy(), table.numbers(other, Faults())
        known = (ours > 0) & (theirs > 0)
        scale = np.median(ours[known] / theirs[known]) if known.any() else 1.0
        if (differs := np.abs(ours - scale * theirs) > 0.1 * scale * theirs).any():
            faults.warnings.append(
                f"{table.source.name}: times come from {heading}, but {other} disagrees with it on "
                f"{differs.sum():,} links, such as {table.place(int(differs.argmax()))}. Choose with "
                f"{column_setting('length', other)} or {column_setting('length', heading)}"
            )


def _reading(named: NamedLinks, headings: list[Any], units: Units, faults: Faults) -> TableReading:
    """The record. A speed, lanes or a capacity per lane count as used only if a value came from them."""
    rules = dict(faults.rules)
    idle = (
        {"speed", "lanes", "lane_capacity"} - rules.keys() - {name.removeprefix("default ") for name in rules}
    )
    sides = {role: named.pairs.get(name, (name,)) for role, name in named.found.items() if role not in idle}
    if rules["direction"] == "each row is one direction":
        sides = {role: names[:1] for role, names in sides.items()}
    used = faults.also_used.union(*sides.values())
    for name in [name for name in rules if name.startswith("default ")]:
        role = name.removeprefix("default ")
        rules[role] = "; ".join(filter(None, [rules.get(role), f"the default {rules.pop(name)}"]))
    absent = {role: f"{DEFAULTS[role]:g} on every link" for role in ("alpha", "beta") if role not in sides}
    numbered = {} if "link_id" in sides else {"link_id": "the row's number"}
    of_times = units.of_times or stated_unit("free_flow_time", named.found.get("free_flow_time", ""))[1]
    return TableReading(
        {role: " and ".join(map(str, names)) for role, names in sides.items()},
        tuple(str(name) for name in headings if name not in used),
        {"free_flow_time": of_times or units.time, "length": units.length, "speed": units.speed},
        numbered | absent | {role: rule for role, rule in rules.items() if rule},
        tuple(LINKS),
    )


def _in_files_words(reading: TableReading, stated: TableReading) -> TableReading:
    """The record with what a format has `stated`: the file's names for the columns that it renamed, the
    columns that it left out, and its rules for the values.
    """
    columns = {role: stated.columns.get(name, name) for role, name in reading.columns.items()}
    unused = [*(stated.columns.get(name, name) for name in reading.unused), *stated.unused]
    rules = dict(reading.rules)
    for role, rule in stated.rules.items():
        if reading.columns.get(role) == role:
            rules[role] = "; ".join(filter(None, [rule, rules.get(role)]))
    unused = [name for name in dict.fromkeys(unused) if name not in columns.values()]
    return replace(reading, columns=columns, unused=tuple(unused), rules=rules)
