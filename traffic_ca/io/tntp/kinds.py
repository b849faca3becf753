"""Whether a file is TNTP, and which of its kinds."""

import re
from typing import Literal

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.text import Text
from traffic_ca.io.tntp.header import COMMENT, DATA, TAG, TRIPS, tag_name
from traffic_ca.options.advice import setting

FileKind = Literal["network", "trips", "nodes", "flows"]

_TNTP_WORDS = {"links": "network", "demand": "trips"}
_TOP = 20_000  # characters by which the kind is told
_TELLING_TAGS = ("NUMBER OF", "FIRST THRU", "TOTAL OD", "END OF METADATA")
_FLOWS = re.compile(r"^[~ \t]*(from|tail)[ \t]+(to|head)[ \t:]+(volume|flow)\b", re.MULTILINE | re.IGNORECASE)
_NODES = re.compile(r"^[~ \t]*node(_?id)?[ \t]+x[ \t]+y[ \t;]*$", re.MULTILINE | re.IGNORECASE)
_UNMISTAKABLE = re.compile(rf"{_NODES.pattern}|volume\s+(capacity\s+)?cost", re.MULTILINE | re.IGNORECASE)
_NODE_ROW = re.compile(r"\s*[0-9]+([^\S\n]+[-+]?[0-9.][0-9.,eE+-]*){2}[^\S\n]*;?[^\S\n]*")


def recognises(file: InputFile) -> bool:
    """Whether the file is TNTP. A TNTP file of another kind than is wanted raises InputError."""
    if file.wanted in (None, "values", "trip ends", "counts", "link defaults") or file.path.is_dir():
        return False
    kind, wanted = _kind_of(file.text), _TNTP_WORDS.get(str(file.wanted), file.wanted)
    if kind is None or kind == wanted:
        return kind is not None
    if kind in ("nodes", "flows") and not _UNMISTAKABLE.search(file.text.head[:_TOP]):
        return False  # these look like plain tables, and "from to volume" may well be trips
    raise InputError(
        f"{file.name} is a TNTP {kind} file, not a {wanted} file. "
        f"Give the network first, then the demand; nodes go with {setting('nodes')}."
    )


def _kind_of(text: Text) -> FileKind | None:
    """Which TNTP file this is, if it is one."""
    top = text.head.lstrip()[:_TOP]
    above = top[: data.start()] if (data := DATA.search(top)) else top
    tags = [tag_name(tag) for tag, _ in TAG.findall(above)]
    if TRIPS.search(COMMENT.sub("", top)) or "TOTAL OD FLOW" in tags:
        return "trips"
    if _FLOWS.search(above):
        return "flows"
    first_row = COMMENT.sub("", top[data.start() :].partition("\n")[0]) if data else ""
    is_bare = not TAG.sub("", COMMENT.sub("", above)).strip()
    may_be_nodes = _NODES.search(above) or (is_bare and "NUMBER OF LINKS" not in tags)
    if may_be_nodes and _NODE_ROW.fullmatch(first_row):
        return "nodes"
    if any(tag.startswith(_TELLING_TAGS) for tag in tags):
        starts_with_origin = first_row.lstrip().lower().startswith("o")
        return "trips" if tags[0] == "NUMBER OF ZONES" and starts_with_origin else "network"
    return "network" if is_bare and "~" in above and len(first_row.split()) > 4 else None
