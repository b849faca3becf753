"""An Emme network: one batch file, or a package of them (.nwp), zipped or as a folder."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.io.emme.batch import Batch
from traffic_ca.io.emme.fields import field_options
from traffic_ca.io.emme.turns import turn_rules, with_functions
from traffic_ca.io.files.archive import extracted, member_names
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import checksums, existing
from traffic_ca.io.files.text import open_text
from traffic_ca.io.parts import NetworkParts, Unused
from traffic_ca.io.places import lines_through
from traffic_ca.io.tabular import read_csv
from traffic_ca.network.network import Network
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT

_BASE = "base.211"
_BATCH_FILES = ("modes.201", _BASE, "transit.221", "turns.231", "shapes.251", "functions.411")
_EXTRA_ATTRIBUTES = "exatt_links.241"
_ENDS = ("from_node", "to_node")


def is_package(file: InputFile) -> bool:
    return _BASE in _package_files(file)


def _package_files(file: InputFile) -> dict[str, str]:
    """The path or archive member of each file of a package, by its usual name."""
    names = map(str, file.path.glob("*.[24][0-5]1")) if file.path.is_dir() else member_names(file)
    found = {Path(name).name.lower(): name for name in names}
    return {usual: found[usual] for usual in (*_BATCH_FILES, _EXTRA_ATTRIBUTES) if usual in found}


@contextmanager
def _files(file: InputFile) -> Iterator[list[Path]]:
    members = _package_files(file)
    if _BASE not in members:
        yield [file.path]
    elif file.path.is_dir():
        yield [existing(path) for path in members.values()]
    else:
        with extracted(file, members.values()) as paths:
            yield paths


def read_network(file: InputFile, faults: Faults) -> NetworkParts:
    """The nodes, links, turns and shapes. The user chooses the fields of speed and capacity."""
    batch, extras = Batch(), None
    with _files(file) as paths:
        for path in paths:
            if path.name.lower() == _EXTRA_ATTRIBUTES and path != file.path:
                extras = read_csv(InputFile(path, None, {"decimal": "."}))
            else:
                batch.read(file.text if path == file.path else open_text(path, file.options.get("encoding")))
        sums = checksums(*paths) if file.path.is_dir() else checksums(file.path)
    links, nodes, turns = (batch.table(section) for section in ("links", "nodes", "turns"))
    if links is None:
        raise InputError(
            f"{file.name} is an Emme file with no links. Give the network first, then the demand."
        )
    options = field_options(file, links, "".join(batch.functions)) | _car(batch)
    links.frame["link_id"] = _pairs(links.frame[_ENDS[0]], links.frame[_ENDS[1]])
    if extras is not None:
        links = _with_extra_attributes(links, extras)
    if nodes is not None:
        _complete(links, nodes, batch, faults)
    if turns is None and "turns" not in file.options and paths == [file.path]:
        faults.warnings += [
            f"{beside.name} is not read unless you add {setting('turns', str(beside))}"
            for beside in sorted(file.path.parent.glob("*.231"))[:1]
        ]
    knows_units = any(file.options.get(name) for name in ("length_unit", "speed_unit"))

    def forget_unit(network: Network) -> Network:
        return network if knows_units else network.replace(length_unit=None)

    return NetworkParts(
        links,
        nodes,
        None if turns is None else _turns(file, turns, links, faults),
        options,
        checksums=sums,
        unused=_unused(batch),
        finish=forget_unit,
    )


def read_table(file: InputFile) -> Table:
    """A batch file's nodes or turns, to go with links from another file."""
    batch, faults = Batch(), Faults()
    batch.read(file.text)
    table = batch.table(file.kind) if file.kind in ("nodes", "turns") else None
    if table is None:
        raise InputError(f"{file.name} is an Emme batch file with no {file.kind or 'plain table'}.")
    table = _turns(file, table, None, faults) if file.kind == "turns" else _with_centroids(table, batch)
    faults.stop_if_any()
    return replace(table, warnings=tuple(faults.warnings), checksums=checksums(file.path))


def _turns(file: InputFile, table: Table, links: Table | None, faults: Faults) -> Table:
    if (count := with_functions(table)) and not (file.options.get("columns") or {}).get("penalty"):
        faults.warnings.append(
            f"{table.source.name}: {count:,} turns have a penalty function, which is not read, so they are "
            f"free. If a field holds their minutes, name it, as in {column_setting('penalty', 'up1')}."
        )
    return turn_rules(table, links, faults)


def _pairs(tails: pd.Series, heads: pd.Series) -> pd.Series:
    """Emme knows a link by its nodes, as in 12-13."""
    return tails.str.strip() + "-" + heads.str.strip()


def _car(batch: Batch) -> dict[str, str]:
    """The option `mode`, if the modes are listed. The one of type 1 is the car."""
    modes = batch.table("modes")
    cars = [] if modes is None else modes.frame["mode"][modes.frame["type"] == "1"].tolist()
    return {"mode": cars[0]} if cars else {}


def _with_extra_attributes(links: Table, extras: Table) -> Table:
    """The links with columns such as @toll, from a table whose first two columns are their nodes."""
    if extras.frame.shape[1] < 3:
        return links
    values = extras.frame.astype(TEXT)
    values.index = pd.Index(_pairs(values.iloc[:, 0], values.iloc[:, 1]))
    values = values.loc[~values.index.duplicated(), [name for name in values if name.startswith(("@", "#"))]]
    return replace(links, frame=links.frame.join(values, on="link_id"))


def _with_centroids(nodes: Table, batch: Batch) -> Table:
    if centroids := batch.records["nodes"].centroids:
        nodes.frame["is_centroid"] = nodes.frame["node_id"].isin(centroids)
    return nodes


def _complete(links: Table, nodes: Table, batch: Batch, faults: Faults) -> None:
    """Mark the centroids, and give the links their shapes."""
    _with_centroids(nodes, batch)
    if (vertices := batch.table("linkvertices")) is None:
        return
    link = pd.Index(links.frame["link_id"]).get_indexer(_pairs(*(vertices.frame[end] for end in _ENDS)))
    order = np.argsort(vertices.numbers("order", faults), kind="stable")
    order = order[link[order] >= 0]
    between = np.column_stack([vertices.numbers(axis, faults) for axis in "xy"])
    known = np.column_stack([np.append(nodes.numbers(axis, Faults()), np.nan) for axis in "xy"])
    starts, ends = (known[ids.positions(links.frame[end], nodes.frame["node_id"])] for end in _ENDS)
    links.frame["geometry"] = lines_through(starts, ends, link[order], between[order])


def _unused(batch: Batch) -> tuple[Unused, ...]:
    delays = sum(bool(re.match(r"a\s*fd", line, re.IGNORECASE)) for line in batch.functions)
    things = {
        f"a set of {delays:,} delay functions": delays,
        f"a set of {batch.added['lines']:,} transit lines": batch.added["lines"],
    }
    return tuple(Unused(what) for what, count in things.items() if count)
