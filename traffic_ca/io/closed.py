"""Other tools' formats that we cannot read. Each is named, with what to export in its place."""

import re
from collections.abc import Callable

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.xml import root_element

Recogniser = Callable[[InputFile], bool]

_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")


def _has(signature: bytes) -> Recogniser:
    """Known by these bytes near the start, where a record's length comes first."""
    return lambda file: signature in file.start[:32]


def _named(*endings: str) -> Recogniser:
    """A format with no published signature is known by its name, but only if the file is not text."""
    return lambda file: file.name.lower().endswith(endings) and _is_binary(file)


def _is_binary(file: InputFile) -> bool:
    if not file.start or file.start.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        return False
    try:
        return bool(_CONTROL.search(file.text.head[:1024]))
    except InputError:
        return b"\0" in file.start or bool(_CONTROL.search(file.start.decode("latin-1")))


def _is_transcad_table(file: InputFile) -> bool:
    """A .bin may hold only letters and digits, and its .dcb is text."""
    if file.path.suffix.lower() not in (".bin", ".dcb") or not file.path.is_file():
        return False
    return _is_binary(file) or any(file.path.with_suffix(end).is_file() for end in (".dcb", ".DCB"))


def _xml(*roots: str, having: str = "") -> Recogniser:
    def recognises(file: InputFile) -> bool:
        root, attributes = root_element(file.text.head) if file.path.is_file() else ("", "")
        return root in roots and having in attributes

    return recognises


# Each title follows "This file is".
BINARY: tuple[tuple[str, Recogniser], ...] = (
    ("a Cube network. Export its links and nodes from Cube as Shapefiles or .dbf", _has(b"NET PGM=")),
    ("a Cube matrix. Export it from Cube as OMX or CSV", _has(b"MAT PGM=")),
    (
        "a binary Visum matrix. Save it from Visum in the $V or $O format, or as OMX",
        lambda file: file.start.startswith((b"\x03\x00$B", b"$BI", b"$BK", b"$BL")),
    ),
    (
        "a Visum version file. Save its network from Visum as .net, and its demand as .dmd",
        _named(".ver"),
    ),
    (
        "part of an Emme database. Export the network from Emme as batch files or a .nwp package, and the "
        "matrices as text or OMX",
        _named("emmebank", "emme2ban", ".emx"),
    ),
    (
        "a TransCAD geographic file. Export its line and node layers from TransCAD as Shapefiles",
        lambda file: file.path.is_file() and file.path.suffix.lower() in (".dbd", ".cdf"),
    ),
    ("a TransCAD table. Save it from TransCAD as CSV or .dbf", _is_transcad_table),
    ("a binary matrix, such as TransCAD's. Export it from there as OMX or CSV", _named(".mtx")),
    ("a binary matrix, such as Cube's. Export it from there as OMX or CSV", _named(".mat")),
    (
        "a binary network, such as Cube's or TransCAD's. Export its links and nodes as Shapefiles",
        _named(".net"),
    ),
)
XML: tuple[tuple[str, Recogniser], ...] = (
    (
        "a SUMO network. Export it for MATSim, with `netconvert -s FILE --matsim-output network.xml`",
        _xml("net", "edges"),
    ),
    (
        "SUMO's demand. Export its trips as a CSV table of origin, destination and trips",
        _xml("routes", "trips"),
    ),
    (
        "a Vissim network. Export it from Vissim to Visum, and save it there as .net",
        _xml("network", having="vissimVersion"),
    ),
    (
        "a MATSim population. Export its trips as a CSV table of origin, destination and trips",
        _xml("population", "plans"),
    ),
    ("a GraphML file. Load it with NetworkX or OSMnx, and use `Network.from_networkx`", _xml("graphml")),
)
