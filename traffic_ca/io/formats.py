"""The table of file formats: how each is recognised, and what it can read and write.

To add a format:

1. Make a folder `io/<format>/` whose `__init__.py` exports the functions below. It may import from
   `io.files`, `io.parts`, `io.output` and other formats, but not from this module. Import a heavy
   library inside the function that needs it, since every format is loaded at every start.
2. Write `recognises(file)`. Go by content, never by a file's name, and be quick. An `InputFile` offers
   `start` (the first bytes), `members` (of a zip archive) and `text`, and its path may be a folder.
3. Write whichever of these the format can do:

   - `read_network(file, faults)` returns `NetworkParts`: plain tables of links, nodes and turns, the
     options that the files state, and what they hold that is not used. Give the columns our names
     (see `tables/columns.py`), each table a `Source`, so that messages can name a line, and the links
     the file's checksum. Add faults and warnings to `faults` and go on; raise InputError only if there
     are no links to hand over. Neither build the Network nor apply the user's options, as
     `building.py` does that for every format. Read `file.options` only for what steers the reading.
   - `read_demand(file)` returns `DemandParts`.
   - `read_table(file)` returns a `Table`. With that alone, the format serves for links, nodes, turns,
     demand and counts.
   - `own_demand(file)` returns the path of the demand that comes with a network, or None. It may be
     the network's own file, if the format has `read_demand`.
   - `write(network, demand, output)` writes for `convert`, and tells the `Output` what is lost. Name
     the format in the help of `convert --to`.

4. Add its line to `FORMATS`. The first format that recognises a file reads it, so folders, binary
   files and archives come before any format that looks at `text`, and CSV comes last.

A format that we cannot read needs no folder, only a line that says what to do instead: in `closed.py` for
another modelling tool's, and else with `_refused`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from traffic_ca.demand.demand import Demand
from traffic_ca.errors import InputError
from traffic_ca.io import aequilibrae, closed, emme, gis, gmns, matsim, omx, osm, tabular, tntp, visum
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.output import Output
from traffic_ca.io.parts import DemandParts, NetworkParts, demand_table
from traffic_ca.network.network import Network
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table


@dataclass(frozen=True)
class Format:
    """A file format. What it cannot do is None."""

    title: str
    """It follows "This file is" in messages."""
    recognises: Callable[[InputFile], bool]
    read_network: Callable[[InputFile, Faults], NetworkParts] | None = None
    read_demand: Callable[[InputFile], DemandParts] | None = None
    read_table: Callable[[InputFile], Table] | None = None
    own_demand: Callable[[InputFile], Path | None] | None = None
    choices: tuple[Literal["sheet", "matrix", "lookup"], ...] = ()
    """The options that its readers take to choose a part of a file. "sheet" also stands for `layer`."""
    write: Callable[[Network, Demand | None, Output], None] | None = None
    write_demand: Callable[[Demand, Output], None] | None = None
    """In place of `write`, for a format that holds no network."""
    written_as: str | None = None
    """Its name in `convert --to`."""


def format_of(file: InputFile) -> Format:
    """The first format that recognises the file. Any file is at last taken for CSV, but a folder is not."""
    for each in FORMATS:
        if each.recognises(file):
            return each
    raise InputError(f"{file.path} is a folder, but has no link.csv as GMNS folders do. Name a file in it.")


def table_in(file: InputFile) -> Table:
    """The file's plain table."""
    return _table(format_of(file), file)


def network_in(file: InputFile, faults: Faults) -> NetworkParts:
    """The file's network. In a format of plain tables, that is a table of links."""
    found = format_of(file)
    if found.read_network is None:
        parts = NetworkParts(_table(found, file))
    else:
        _check_sheet(found, file)
        parts = found.read_network(file, faults)
    return gmns.with_its_folder(file, parts, faults, table_in)


def demand_in(file: InputFile) -> DemandParts:
    """The file's demand. In a format of plain tables, that is a list of OD pairs or a square table."""
    found = format_of(file)
    matrix, lookup = file.options.get("matrix"), file.options.get("lookup")
    if found.read_demand is None and found.read_table is None:
        raise _cannot_read(found, file)
    if lookup is not None and "lookup" not in found.choices:
        raise InputError(f"{file.name} has no lookups to choose from.")
    if found.read_demand is None:
        return demand_table(file, partial(_table, found))
    if matrix is not None and "matrix" not in found.choices:
        raise InputError(f"{file.name} has no matrices to choose from.")
    return found.read_demand(file)


def own_demand_of(file: InputFile) -> Path | None:
    """The demand that comes with a network, if there is one. Any other folder may have a demand.csv."""
    for each in FORMATS:
        if each.own_demand is not None and each.recognises(file):
            return each.own_demand(file)
    return gmns.own_demand(file) if file.path.is_dir() else None


def is_network_folder(path: Path) -> bool:
    """Whether this is a folder that some format reads."""
    return path.is_dir() and any(each.recognises(InputFile(path, "links", {})) for each in FORMATS)


def _table(found: Format, file: InputFile) -> Table:
    if found.read_table is None:
        raise _cannot_read(found, file)
    _check_sheet(found, file)
    return found.read_table(file)


def _check_sheet(found: Format, file: InputFile) -> None:
    if file.sheet is not None and "sheet" not in found.choices:
        name = file.path if file.path.is_dir() else file.name
        raise InputError(f"{name} has no sheets or layers, so {file.sheet!r} cannot be chosen.")


def _cannot_read(found: Format, file: InputFile) -> InputError:
    if found.read_network is None and found.read_demand is None:
        return InputError(f"{file.name} is {found.title}.")
    holds = "matrices" if found.read_network is None else "a network"
    return InputError(
        f"{file.name} holds {holds}, not {file.kind or 'a table'}. Give the network first, then the demand."
    )


def _refused(signature: bytes, title: str) -> Format:
    """A format that is known by its first bytes, and only named."""
    return Format(title, lambda file: file.start.startswith(signature))


FORMATS = (
    Format(
        "a GMNS network",
        gmns.recognises,
        read_network=partial(gmns.read_network, read_table=table_in),
        own_demand=gmns.own_demand,
        write=gmns.write,
        written_as="gmns",
    ),
    Format(
        "an AequilibraE project",
        aequilibrae.recognises,
        read_network=aequilibrae.read_network,
        read_demand=aequilibrae.read_demand,
        own_demand=aequilibrae.own_demand,
        choices=("matrix", "lookup"),
    ),
    Format(
        "a GeoPackage, Shapefile or GeoJSON file",
        gis.recognises,
        read_network=gis.read_network,
        read_demand=gis.read_demand,
        read_table=gis.read_table,
        choices=("sheet", "matrix"),
        write=gis.write,
        written_as="gpkg",
    ),
    Format(
        "an Open Matrix file",
        omx.recognises,
        read_demand=omx.read_demand,
        choices=("matrix", "lookup"),
        write_demand=omx.write_demand,
        written_as="omx",
    ),
    Format(
        "an Excel workbook",
        tabular.is_excel,
        read_network=tabular.read_excel_network,
        read_demand=tabular.read_excel_demand,
        read_table=tabular.read_excel,
        choices=("sheet", "matrix"),
    ),
    Format("a Parquet file", tabular.is_parquet, read_table=tabular.read_parquet),
    Format(
        "an AequilibraE matrix",
        aequilibrae.is_matrix,
        read_demand=aequilibrae.read_matrix,
        choices=("matrix", "lookup"),
    ),
    Format("an Emme network package", emme.is_package, read_network=emme.read_network),
    Format("an Emme matrix", emme.is_binary_matrix, read_demand=emme.read_binary_matrix),
    Format("an OpenStreetMap extract", osm.is_pbf_or_bzip2, read_network=osm.read_network),
    *(Format(*each) for each in closed.BINARY),
    _refused(b"\xd0\xcf\x11\xe0", "an old or password-protected Excel file. Save it as .xlsx or CSV"),
    _refused(b"%PDF", "a PDF, not a table"),
    _refused(b"version https://git-lfs", "a Git LFS pointer, not the data. Run `git lfs pull`"),
    _refused(b"7z\xbc\xaf", "a 7-Zip archive. Unpack it first"),
    _refused(b"\xfd7zXZ", "packed with xz. Unpack it first"),
    _refused(b"BZh91AY", "packed with bzip2. Unpack it first"),
    # Text from here on.
    *(Format(*each) for each in closed.XML),
    Format("an OpenStreetMap extract", osm.is_xml, read_network=osm.read_network),
    Format("a MATSim network", matsim.recognises, read_network=matsim.read_network),
    Format(
        "a Visum file",
        visum.recognises,
        read_network=visum.read_network,
        read_demand=visum.read_demand,
        choices=("matrix",),
    ),
    Format("a Visum matrix", visum.is_matrix, read_demand=visum.read_matrix),
    Format(
        "an Emme batch file",
        emme.is_batch,
        read_network=emme.read_network,
        read_demand=emme.read_text_matrix,
        read_table=emme.read_table,
        choices=("matrix",),
    ),
    Format(
        "a TNTP file",
        tntp.recognises,
        read_network=tntp.read_network,
        read_demand=tntp.read_demand,
        read_table=tntp.read_table,
        write=tntp.write,
        written_as="tntp",
    ),
    Format("a CSV file", tabular.is_csv, read_table=tabular.read_csv, write=tabular.write, written_as="csv"),
)
