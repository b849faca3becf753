"""Text files in any encoding and with any line ending, read a piece at a time."""

import codecs
import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traffic_ca.errors import InputError
from traffic_ca.io.files import opening
from traffic_ca.options.advice import setting
from traffic_ca.tables.limits import LONGEST_LINE

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"  # byte-order and direction marks, and DOS's end of file


@dataclass(frozen=True)
class Text:
    """A text file whose encoding is known. `open_text` makes one."""

    path: Path
    encoding: str
    warnings: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.path.name

    @cached_property
    def head(self) -> str:
        """The first megabyte or so that is not blank, by which the format is recognised."""
        return next((piece for _, piece in self.pieces() if not piece.isspace()), "")

    def pieces(self) -> Iterator[tuple[int, str]]:
        """The text in pieces of whole lines, each with its first line's number. Lines end in \\n."""
        line = 1
        with (
            opening.unpacked(self.path) as packed,
            io.TextIOWrapper(packed, self.encoding, "replace") as file,
        ):
            while piece := file.read(opening.BLOCK):
                rest = file.readline(LONGEST_LINE)
                if len(rest) == LONGEST_LINE:
                    raise InputError(
                        f"{self.name} has a line of over {LONGEST_LINE:,} characters, the limit."
                    )
                piece += rest
                if "\0" in piece:
                    place = line + piece.count("\n", 0, piece.index("\0"))
                    raise InputError(
                        f"{self.name} line {place} is not text. The file is damaged, or no table."
                    )
                for mark in _INVISIBLE:
                    piece = piece.replace(mark, "")
                yield line, piece
                line += piece.count("\n")


def open_text(path: Path, encoding: str | None = None) -> Text:
    """Find a file's encoding. Unicode is recognised, and `encoding` applies only to other files."""
    with opening.unpacked(path) as file:
        start = file.read(opening.BLOCK)
    unicode = next((name for mark, name in _MARKS.items() if start.startswith(mark)), _unmarked(start[:4096]))
    if encoding is not None:
        try:
            " ".encode(encoding)
        except (LookupError, ValueError):
            raise InputError(f"encoding is {encoding!r}. Use a name such as cp1252 or shift_jis.") from None
    line = _undecodable_line(path, unicode)
    if line is None:
        return Text(path, unicode)
    if unicode != "utf-8":
        raise InputError(f"{path.name} line {line} is not valid {unicode.upper()}. Save the file again.")
    if encoding is not None and not start.startswith(codecs.BOM_UTF8):
        if line := _undecodable_line(path, encoding):
            raise InputError(
                f"{path.name} line {line} is not valid {encoding}. Choose another with {setting('encoding')}."
            )
        return Text(path, encoding)
    if _is_mostly_utf8(start):
        return Text(
            path, unicode, (f"{path.name} line {line} has a byte that is not UTF-8. It is read as \ufffd.",)
        )
    warning = (
        f"{path.name} is not UTF-8 (see line {line}), so it is read as Western European text. "
        f"If names look wrong, give its code page, as in {setting('encoding', 'cp1250')}."
    )
    return Text(path, "latin-1" if _undecodable_line(path, "cp1252") else "cp1252", (warning,))


def _unmarked(start: bytes) -> str:
    """The Unicode encoding of a file with no byte-order mark. In UTF-16, most second bytes are zero."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _undecodable_line(path: Path, encoding: str) -> int | None:
    """The first line that is not in this encoding. This pass also stops a file that unpacks without end."""
    decoder, line, faulty = codecs.getincrementaldecoder(encoding)(), 1, None
    for block in chain(opening.blocks(path), [b""]):
        if faulty is None:
            try:
                decoder.decode(block, final=not block)
            except UnicodeError as error:
                faulty = line + block.count(b"\n", 0, getattr(error, "start", 0))
            line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
    return faulty


def _is_mostly_utf8(start: bytes) -> bool:
    """Whether this is UTF-8 with a few stray bytes. Letters of a code page seldom make valid UTF-8."""
    text = start.decode(errors="replace")
    foreign = len(text) - len(text.encode("ascii", errors="ignore"))
    return start.startswith(codecs.BOM_UTF8) or foreign > 3 * text.count("\ufffd")


def filled_lines(first: int, piece: str) -> tuple[pa.Array, np.ndarray]:
    """The lines of a piece that are not blank, and their numbers."""
    lines = pc.split_pattern(pa.array([piece], pa.large_string()), "\n").flatten()
    kept = pc.and_(pc.not_equal(lines, ""), pc.invert(pc.utf8_is_space(lines)))
    return lines.filter(kept), first + np.flatnonzero(kept.to_numpy(zero_copy_only=False))


def words(lines: pa.Array) -> pa.Array:
    """Each line as the list of its words."""
    return pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
