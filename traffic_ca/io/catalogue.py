"""The public TNTP benchmarks by name: where their files are, and what they were published with."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from traffic_ca.errors import InputError

REPOSITORY = "bstabler/TransportationNetworks"
COMMIT = "d1639b4ef218c17928ba573e806ddf8ba5e7ae6d"
TERMS = (
    "These networks are for academic research only. Name their source in what you publish: "
    f"Transportation Networks for Research Core Team, https://github.com/{REPOSITORY}"
)

# In a folder that the catalogue does not list, a file's role is told by its name.
_PATTERNS = {"network": "*_[nN]et*", "demand": "*_[tT]rips*", "nodes": "*_[nN]ode*", "flows": "*_[fF]low*"}


@dataclass(frozen=True)
class Entry:
    """A benchmark as the public repository has it, in its folder `name`."""

    name: str
    files: Mapping[str, tuple[str, str]]
    """The file's name and checksum, by role: network, demand, nodes, flows."""
    options: Mapping[str, Any] = field(default_factory=dict)
    warning: str | None = None

    def paths(self, folder: Path) -> dict[str, Path]:
        """By role, the files that `folder` has. An archive counts once it is unpacked."""
        wanted = {role: folder / name.removesuffix(".zip") for role, (name, _) in self.files.items()}
        return {role: path for role, path in wanted.items() if path.is_file()}


@dataclass(frozen=True)
class Benchmark:
    """A benchmark on this machine."""

    name: str
    network: Path
    demand: Path | None = None
    nodes: Path | None = None
    flows: Path | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    """Its published weights and units, which apply where neither the user nor the files say otherwise."""
    warnings: tuple[str, ...] = ()


@cache
def entries() -> tuple[Entry, ...]:
    """The benchmarks that catalogue.toml lists."""
    tables = tomllib.loads(files(__package__).joinpath("catalogue.toml").read_text(encoding="utf-8"))
    return tuple(Entry(name, **table) for name, table in tables.items())


def lookup(name: str) -> Entry | None:
    """The benchmark of this name, whatever its letter case, spaces and dashes."""
    return next((entry for entry in entries() if _spelled_alike(entry.name, name)), None)


def cache_folder() -> Path:
    """Where downloads are kept."""
    from platformdirs import user_cache_path

    chosen = os.environ.get("TRAFFIC_CA_CACHE")
    return Path(chosen).expanduser() if chosen else user_cache_path("traffic-ca", appauthor=False) / "tntp"


def fullest_copy(entry: Entry) -> dict[str, Path]:
    """By role, the files of the most complete local copy. In a tie, TRAFFIC_CA_DATA wins over the cache."""
    return max((entry.paths(root / entry.name) for root in [*_data_roots(), cache_folder()]), key=len)


def whereabouts(entry: Entry) -> str:
    """Where the benchmark is on this machine, and what it lacks there."""
    paths = fullest_copy(entry)
    if "network" not in paths:
        return "no"
    missing = ", ".join(role for role in entry.files if role not in paths)
    return str(paths["network"].parent) + (f" (without {missing})" if missing else "")


def find(name: str | os.PathLike[str]) -> Benchmark | None:
    """The benchmark of that name, or None if it is no benchmark's name. Nothing is downloaded."""
    name = os.fspath(name)
    entry = lookup(name)
    if entry is None:
        return _unlisted(name)
    paths = fullest_copy(entry)
    if "network" not in paths:
        raise InputError(
            f"The benchmark {entry.name} is not on this machine. Run `traffic-ca fetch {entry.name}`, or "
            + where_to_put(entry)
        )
    options = dict(entry.options)
    if "junctions" in options:
        from traffic_ca.network.junctions import Junctions

        options["junctions"] = Junctions(**options["junctions"])
    warnings = (f"{entry.name}: {entry.warning}",) if entry.warning else ()
    return Benchmark(entry.name, **paths, options=options, warnings=warnings)


def where_to_put(entry: Entry) -> str:
    """The end of a sentence that tells how to install the benchmark by hand."""
    names = ", ".join(name.removesuffix(".zip") for name, _ in entry.files.values())
    return (
        f"put {names} from https://github.com/{REPOSITORY}/tree/{COMMIT}/{entry.name} "
        f"into {cache_folder() / entry.name}, or set TRAFFIC_CA_DATA to a folder that holds {entry.name}/."
    )


def _spelled_alike(one: str, other: str) -> bool:
    return re.sub("[-_ ]", "", one.lower()) == re.sub("[-_ ]", "", other.lower())


def _data_roots() -> list[Path]:
    data = os.environ.get("TRAFFIC_CA_DATA")
    roots = [Path(data).expanduser() / "tntp", Path(data).expanduser()] if data else []
    return [root for root in roots if root.is_dir()]


def _unlisted(name: str) -> Benchmark | None:
    """A further folder of TNTP files under TRAFFIC_CA_DATA, such as the user's own."""
    folders = (folder for root in _data_roots() for folder in sorted(root.iterdir()))
    for folder in (folder for folder in folders if _spelled_alike(folder.name, name)):
        found = {role: _only(folder.glob(pattern)) for role, pattern in _PATTERNS.items()}
        if network := found["network"]:
            return Benchmark(folder.name, network, found["demand"], found["nodes"], found["flows"])
    return None


def _only(paths: Iterable[Path]) -> Path | None:
    found = list(paths)
    return found[0] if len(found) == 1 else None
