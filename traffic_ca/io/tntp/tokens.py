"""The words and colons of a TNTP trips file, as Arrow arrays."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_ORIGIN = re.compile(rb"origin[ \t]*:?")
_OTHER_GAPS = re.compile(r",(?=\s)|(?<![0-9])[^\S\n ]|[^\S\n ](?![0-9]{3}\b)")  # not within 1 000
_GAPS = bytes(range(ord(" ") + 1)) + b";"
_GAPS_TO_SPACES = bytes.maketrans(b";", b" ")


class Tokens(NamedTuple):
    """A run of words and colons, and the line of each."""

    words: pa.Array
    lines: np.ndarray
    is_unfinished: bool  # the text so far ends without the semicolon that its other entries have

    def find(self, word: str) -> np.ndarray:
        return np.flatnonzero(pc.equal(self.words, word).to_numpy(zero_copy_only=False))


def tokens_of(pieces: Iterable[tuple[int, str]]) -> Iterator[Tokens]:
    """Runs of tokens that do not end in the middle of an entry."""
    held, held_lines = pa.array([], pa.large_string()), np.zeros(0, int)
    has_semicolons = is_unfinished = False
    for first, piece in pieces:
        if not piece or piece.isspace():
            continue
        has_semicolons = has_semicolons or ";" in piece
        is_unfinished = has_semicolons and piece[-1] not in "; \t\n"
        words, lines = _split(first, piece)
        words, lines = pa.concat_arrays([held, words]), np.append(held_lines, lines)
        # The last entry may go on in the next piece, so it waits for it.
        tail = words[-4:].to_pylist()
        starts = [index - (word == ":") for index, word in enumerate(tail) if word in (":", "origin")]
        end = max(0, len(words) - len(tail) + starts[-1]) if starts else len(words)
        held, held_lines = words[end:], lines[end:]
        yield Tokens(words[:end], lines[:end], is_unfinished)
    yield Tokens(held, held_lines, is_unfinished)


def _split(first: int, piece: str) -> tuple[pa.Array, np.ndarray]:
    """A piece's words and colons, and their lines. NumPy splits the bytes, which is fast."""
    if "," in piece or not piece.isascii():
        piece = _OTHER_GAPS.sub(" ", piece)
    text = _ORIGIN.sub(b" origin ", piece.encode().lower() + b" ")
    letters = np.frombuffer(b" " + text.translate(_GAPS_TO_SPACES), np.uint8)
    solid, colon = letters > ord(" "), letters == ord(":")
    begins = solid[1:] & (~solid[:-1] | colon[1:] | colon[:-1])
    ends = solid[:-1] & (~solid[1:] | colon[1:] | colon[:-1])
    starts = np.flatnonzero(begins)
    offsets = np.append(0, np.cumsum(np.flatnonzero(ends) - starts))
    packed = pa.py_buffer(text.translate(None, _GAPS))
    tokens = pa.LargeStringArray.from_buffers(len(starts), pa.py_buffer(offsets), packed)
    before_line = np.searchsorted(starts, np.flatnonzero(letters[1:] == ord("\n")))
    counts = np.diff(before_line, prepend=0, append=len(starts))
    return tokens, np.repeat(first + np.arange(len(counts)), counts)
