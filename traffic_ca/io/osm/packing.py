"""How an extract is packed, and whether it unpacks to a size that we accept."""

import bz2
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from traffic_ca.io.files import opening
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.xml import root_element

_DECLARATION = re.compile(r"\A<\?xml[^>]*>")  # it may name an encoding that the file no longer has
# A PBF file is a series of blocks. Each has the length of its header, a header that ends in the length of
# its data, and the data, which start with their unpacked size. The last two are Protocol Buffers' varints.
_VARINT = rb"([\x80-\xff]{0,9}[\x00-\x7f])"
_DATA_LENGTH = re.compile(rb"\x18" + _VARINT + rb"\Z")
_UNPACKED_SIZE = re.compile(rb"\x10" + _VARINT)
_LARGEST_BLOCK = 32 << 20  # bytes; the format's own limit


def is_pbf_or_bzip2(file: InputFile) -> bool:
    if file.start.startswith(b"BZh"):
        with suppress(OSError, EOFError), bz2.open(file.path) as data:
            return root_element(data.read(10_000).decode("utf-8-sig", "replace"))[0] == "osm"
    return _is_pbf(file)


def is_xml(file: InputFile) -> bool:
    return file.path.is_file() and root_element(file.text.head)[0] == "osm"


def _is_pbf(file: InputFile) -> bool:
    return file.start[4:15] == b"\x0a\x09OSMHeader"


@contextmanager
def readable(file: InputFile) -> Iterator[tuple[Path, str]]:
    """A file that Osmium can read, and Osmium's name for its format."""
    if _is_pbf(file):
        opening.check_unpacked(file.path, sum(_block_sizes(file.path)))
        yield file.path, "pbf"
    elif file.start.startswith(b"BZh"):
        with opening.unpacking(file.path), bz2.open(file.path) as data:
            while data.read(opening.BLOCK):
                opening.check_unpacked(file.path, data.tell())
        yield file.path, "osm.bz2"
    elif file.members or file.text.encoding != "utf-8" or file.text.warnings:
        with tempfile.TemporaryDirectory() as folder:
            with (path := Path(folder, "copy")).open("w", encoding="utf-8") as copy:
                copy.writelines(_DECLARATION.sub("", piece) for _, piece in file.text.pieces())
            yield path, "osm"
    else:  # a gzipped file's size was checked when it was recognised
        yield file.path, "osm.gz" if file.start.startswith(b"\x1f\x8b") else "osm"


def _block_sizes(path: Path) -> Iterator[int]:
    """The unpacked size of each block, or the most that it may be. Damage is left for Osmium to report."""
    with path.open("rb") as data:
        while header := data.read(min(int.from_bytes(data.read(4), "big"), 1 << 16)):
            length = _DATA_LENGTH.search(header[-11:])
            if length is None:
                yield opening.BEST_PACKING * (path.stat().st_size - data.tell())
                return
            block = data.read(min(_number(length[1]), _LARGEST_BLOCK))
            if size := _UNPACKED_SIZE.match(block):
                yield min(_number(size[1]), _LARGEST_BLOCK)
            else:  # not packed, or with its size at the end
                yield len(block) if block.startswith(b"\x0a") else _size_at_end(block)


def _size_at_end(block: bytes) -> int:
    size = re.search(_UNPACKED_SIZE.pattern + rb"\Z", block[-11:])
    return min(_number(size[1]) if size else opening.BEST_PACKING * len(block), _LARGEST_BLOCK)


def _number(varint: bytes) -> int:
    return sum((byte & 0x7F) << 7 * at for at, byte in enumerate(varint))
