"""The header of a dBASE table (.dbf), which is part of a Shapefile, and which Cube also exports alone."""

import struct
from pathlib import Path

from traffic_ca.errors import InputError

_VERSIONS = b"\x03\x04\x05\x30\x31\x32\x83\x8b\xf5"
_FIELD_TYPES = b"CNFDLMIBTY"
_SIZES = struct.Struct("<4xIHH")  # the count of records, and the bytes in the header and in one record


def is_dbase(start: bytes) -> bool:
    """Whether a file starts with a dBASE version, a date and the description of a field."""
    if len(start) < 65 or start[0] not in _VERSIONS or start[2] > 12 or start[3] > 31:
        return False
    return _SIZES.unpack_from(start)[1] >= 65 and start[32] > 0 and start[43] in _FIELD_TYPES


def require_whole_dbase(path: Path, name: str) -> None:
    """Refuse a table that holds fewer records than its header says. `name` is the user's file."""
    with path.open("rb") as file:
        records, header, record = _SIZES.unpack(file.read(_SIZES.size).ljust(_SIZES.size, b"\xff"))
    if path.stat().st_size < header + records * record:
        raise InputError(f"{name} cannot be read: its table is cut short. Copy or export it again.")
