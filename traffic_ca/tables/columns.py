"""Recognising a user's columns.

A *role* is what a column means to us, such as capacity. Its name is the column's standard name.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal

import pandas as pd

from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.options.advice import column_setting
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.limits import MOST_FIELDS, MOST_ZONES, check_size
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.table import NO, Table
from traffic_ca.tables.units import SIZES, find_unit

TableKind = Literal["links", "nodes", "turns", "demand"]
Columns = Mapping[str, str | None]  # role: the user's heading, or None if no column has that role

# Each table below gives, for every role, the other headings by which it is known, in their `simple` form.
# The role's own name ranks highest, and headings before a "|" outrank those after it. Two columns of the
# same rank are ambiguous.
LINKS = {
    "link_id": "link linkno linknr linknumber edgeid arcid | id no",
    "from_node": "fromnodeid fromnodeno anode nodea initnode tailnode startnode fnode nodefrom inode fromid"
    " sourcenode | from tail source | a u i start origin",
    "to_node": "tonodeid tonodeno bnode nodeb termnode headnode endnode tnode nodeto jnode toid"
    " targetnode | to head target | b v j end destination",
    "free_flow_time": "fftt fft fftime ftime t0 freeflowtraveltime freetime vdffftt"
    " | traveltime traveltim freeflow | time",
    "capacity": "cap linkcapacity",
    "lane_capacity": "capacityperlane capperlane lanecapac lanecap caplane caplanehr capln capphpl vphpl",
    "lanes": "numberoflanes numlanes nlanes lanecount permlanes thrulanes throughlanes",
    "length": "len linklength | distance dist",
    "speed": "freespeed freeflowspeed ffspeed ffs ffspd v0"
    " | speedlimit maxspeed postedspeed postspeed postedspd postspd spdlimit",
    "toll": "tolls vdftoll",
    "alpha": "bpralpha vdfalpha",
    "beta": "bprbeta vdfbeta power",
    "link_type": "",
    "preload": "",
    "closed": "isclosed",
    "modes": "alloweduses alloweduse allowedus allowedmodes tsysset vsysset | mode",
    "direction": "dir",
    "geometry": "wkt geom thegeom wktgeom geometrywkt",
}
NODES = {
    "node_id": "node nodeno nodenr nodenumber | id n no osmid",
    "x": "xcoord xcoordinate coordx easting | lon long lng longitude",
    "y": "ycoord ycoordinate coordy northing | lat latitude",
    "is_centroid": "centroid iscentroi",  # as a Shapefile shortens it
    "node_type": "",
    "zone_id": "",
    "geometry": LINKS["geometry"],
}
TURNS = {
    "from_node": "fromnodeid fromnodeno anode | from a i",
    "via_node": "vianodeid vianodeno atnode bnode | via at through node nodeid | b j",
    "to_node": "tonodeid tonodeno cnode | to c k",
    "from_link": "fromlinkid fromlinkno iblinkid inlink",
    "to_link": "tolinkid tolinkno oblinkid outlink",
    "from_direction": "fromdir",
    "to_direction": "todir",
    "penalty": "turnpenalty | delay",
    "banned": "ban isbanned prohibited forbidden",
    "modes": LINKS["modes"],
    # These have names of their own, as `columns` maps capacity, alpha and beta for the links.
    "turn_capacity": "capacity cap",
    "turn_alpha": "alpha bpralpha vdfalpha",
    "turn_beta": "beta bprbeta vdfbeta",
}
DEMAND = {
    "origin": "ozoneid ozone otaz origtaz origintaz originzone originzoneid originid fromzone fromzoneid"
    " fromtaz orig origins | o from source i fromnode fromid",
    "destination": "dzoneid dzone dtaz desttaz destinationtaz destinationzone destinationzoneid destinationid"
    " destzone tozone tozoneid totaz dest destinations | d to target j tonode toid",
    "trips": "volume demand flow trip vol vehicles odflow | total value count",
}
NETWORK = (*LINKS, *NODES, *TURNS)  # all that a network's `columns` may map
TOTALS = ("total", "totals", "sum", "grandtotal", "all")  # labels of a spreadsheet's last row and column
_USUAL = {
    name
    for roles in (LINKS, NODES, TURNS, DEMAND)
    for role, others in roles.items()
    for name in (role.replace("_", ""), *others.replace("|", "").split())
}
_SELDOM_NEEDED = ("speed", "geometry", "lanes", "lane_capacity")  # so two candidates are no fault as yet
_QUANTITIES = {"free_flow_time": "time", "penalty": "time", "length": "length", "speed": "speed"}
_LOOKALIKES = {  # patterns of `simple` headings that may be meant for an optional role
    "alpha": "alpha|^b$|^bpra$",
    "beta": "beta|^bprb$|^bprpow",
    "toll": "toll",
    "preload": "preload",
    "penalty": "penalt|delay|time|cost",
    "banned": "^(is)?(ban$|banned|allow|permit|prohib|restrict|closed)",
}
_SUFFIX = re.compile(r"(.+?)\s*[(\[](.*)[)\]]|(.+?)[_ ](?:in[_ ])?(km_h|m_s|[^_ ]+)")


@lru_cache(maxsize=4096)
def _simple(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def simple(name: Any) -> str:
    """A name without case, spaces or punctuation."""
    text = str(name)
    return _simple(text) if len(text) < 100 else _simple.__wrapped__(text)


def column(table: Table, *names: Any) -> Any:
    """The table's own heading for the first of these columns that has any value, or None."""
    spelled = {simple(name): name for name in table.frame}
    present = (spelled[simple(name)] for name in names if simple(name) in spelled)
    return next((name for name in present if table.words(name).notna().any()), None)


def stated_unit(role: str, name: Any) -> tuple[str, str | None]:
    """Split a heading such as "Length (km)" or "time_min" into its `simple` name and its unit, if any."""
    parts = _SUFFIX.fullmatch(str(name).strip()[:200])
    if parts is None:
        return simple(name), None
    unit = find_unit(_QUANTITIES[role], parts[2] or parts[4] or "") if role in _QUANTITIES else None
    is_remark = parts[1] and not re.search("lane|thousand|[0-9]", parts[2].lower())
    return (simple(parts[1] or parts[3]) if unit or is_remark else simple(name)), unit


def time_factor(table: Table, heading: Any, time_unit: str, faults: Faults) -> float:
    """The factor from the unit that a heading states to `time_unit`. It is 1 if the heading states none."""
    if unit := stated_unit("free_flow_time", heading)[1]:
        return SIZES["time"][unit] / SIZES["time"][time_unit]
    if str(heading).rstrip().endswith((")", "]")):
        faults.warnings.append(
            f"{table.source.name}: {shown(heading)} names no known unit of time, so it is taken to be in "
            f"{time_unit}. If it is not, put (s), (min) or (h) in the heading."
        )
    return 1.0


def is_usual(name: str) -> bool:
    """Whether this is a known heading for any role, in any kind of table."""
    return stated_unit("", name)[0] in _USUAL


def candidates(role: str, roles: Mapping[str, str], names: Iterable[Any]) -> list[Any]:
    """The headings of the highest rank for a role. More than one means that it is ambiguous."""
    names = list(names)
    if role in names:
        return [role]
    stems = [(simple(name), stated_unit(role, name)[0]) for name in names]
    for rank in [simple(role), *roles[role].split("|")]:
        for form in (0, 1):
            if found := [name for name, stem in zip(names, stems, strict=True) if stem[form] in rank.split()]:
                return found
    return []


def roles_among(names: Iterable[Any], roles: Mapping[str, str]) -> set[str]:
    """The roles for which some of these headings qualify."""
    names = list(names)
    return {role for role in roles if candidates(role, roles, names)}


def check_mapping(columns: Columns | None, known: Collection[str]) -> Columns:
    """The user's `columns` option, checked to map only `known` roles."""
    if not isinstance(columns, Mapping | None):
        raise InputError(f'columns is {shown(columns)}. Use a mapping such as {{"capacity": "CAP_PM"}}.')
    for role in columns or {}:
        if role not in known:
            raise InputError(
                f"columns maps {role!r}, which is not one of our names; ours comes first, as in "
                f"capacity=CAP_PM. {did_you_mean(role, dict.fromkeys(known))}"
            )
    return columns or {}


def recognise(table: Table, roles: Mapping[str, str], columns: Columns) -> dict[str, Any]:
    """The heading that plays each role: the one named in `columns`, or else the best candidate, if any."""
    faults, names = Faults(), list(table.frame.columns)
    check_size(table.source.name, len(names), MOST_FIELDS, "columns")
    found = {}
    for role, wanted in columns.items():
        if role in roles and wanted:
            same = [wanted] if wanted in names else [name for name in names if simple(name) == simple(wanted)]
            if len(same) == 1:
                found[role] = same[0]
            else:
                faults.add(f"{table.source.name} has no column {wanted!r}. {did_you_mean(wanted, names)}")
    for role in roles:
        if role in columns:
            continue
        best = candidates(role, roles, (name for name in names if name not in found.values()))
        if len(best) > 1 and role not in _SELDOM_NEEDED:
            faults.add(
                f"{table.source.name}: {' and '.join(map(shown, best[:4]))} could each be {role}. "
                f"Choose with {column_setting(role, 'NAME')}."
            )
        elif best:
            found[role] = best[0]
    faults.stop_if_any()
    return found


def doubt_lookalikes(table: Table, absent: Iterable[str], faults: Faults) -> None:
    """Warn where a role is `absent` from a renamed table, but a column such as Toll_AM may be meant."""
    carried = [name for name in table.frame if name not in NETWORK]
    for role in (role for role in absent if role in _LOOKALIKES):
        alike = (name for name in carried if re.search(_LOOKALIKES[role], simple(name)))
        if name := next((name for name in alike if not table.words(name).dropna().isin(NO).all()), None):
            faults.warnings.append(
                f"{table.source.name} has no column for {role}, and {shown(name)} is not used as one. "
                f"Choose with {column_setting(role, name)}, or {column_setting(role)} for none."
            )


def require(table: Table, found: Collection[str], needed: Iterable[str]) -> None:
    """Refuse a table in which a `needed` role was not `found`."""
    if missing := [role for role in needed if role not in found]:
        names = [shown(name) for name in table.frame.columns]
        raise InputError(
            f"{table.source.name} has no column for {' or '.join(missing)}. Its columns are "
            f"{', '.join(names[:25])}{', ...' * (len(names) > 25)}. Name the right one with "
            f"{column_setting(missing[0], 'NAME')}."
        )


def renamed(table: Table, found: Mapping[str, Any], reserved: Collection[str]) -> Table:
    """The table with the `found` columns named for their roles. Others with a reserved name get "input_"."""
    names = {name: role for role, name in found.items()}
    taken = {*reserved, *map(str, table.frame.columns)}
    for name in table.frame.columns:
        if name not in names:
            names[name] = str(name)
            while name in reserved and names[name] in taken:
                names[name] = f"input_{names[name]}"
    source = replace(
        table.source, reading=table.source.reading or TableReading.of(found, table.frame.columns)
    )
    return replace(table, frame=table.frame.rename(columns=names), source=source)


def fits(table: Table, kind: TableKind, named: Collection[str] = ()) -> bool:
    """Whether a table's headings are those of this kind. `named` are those the user mapped, as `simple`."""
    names = table.frame.columns[:200]
    is_links = holds_links(table)
    if kind == "links":
        roles = roles_among(names, LINKS)
        is_links |= {"from_node", "to_node"} <= roles and bool(roles & {"lanes", "lane_capacity", "speed"})
        return is_links or (bool(named) and set(named) <= set(map(simple, names)))
    if is_links:
        return False
    if kind == "nodes":
        return "node_id" in (nodes := roles_among(names, NODES)) and len(nodes) > 1
    turns = roles_among(names, TURNS)
    is_turns = "from_link" in turns or {"from_node", "via_node", "to_node"} <= turns
    if kind == "turns":
        return is_turns
    return is_square(table) or (not is_turns and {"origin", "destination"} <= roles_among(names, DEMAND))


def holds_links(table: Table) -> bool:
    """Whether a table has columns for the two end nodes and a capacity."""
    return {"from_node", "to_node", "capacity"} <= roles_among(table.frame.columns[:200], LINKS)


def is_square(table: Table) -> bool:
    """Whether the first column and the other headings name the same zones."""
    return table.frame.shape[1] > 1 and labels_agree(table.frame.iloc[:, 0], table.frame.columns[1:])


def labels_agree(down: Any, across: pd.Index) -> bool:
    """Whether row and column labels name the same zones: most of the shorter side's are on the other."""
    if len(down) > MOST_ZONES + 1 or isinstance(down, pd.MultiIndex) or isinstance(across, pd.MultiIndex):
        return False
    return 2 * (ids.positions(across, down) >= 0).sum() > min(len(down), len(across))
