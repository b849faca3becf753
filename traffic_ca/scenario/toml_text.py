"""What tomllib does not do: bound a file's size and depth, and find the line of a value."""

import re
import tomllib
from bisect import bisect_left
from collections.abc import Callable
from typing import Any

from traffic_ca.errors import InputError
from traffic_ca.tables.limits import check_size

MOST_LEVELS = 20  # of a dotted key, and of brackets. tomllib's memory grows with the square of a key's parts
MOST_ENTRIES = 500_000  # tomllib takes about a kilobyte for each table
_SEARCH_BUDGET = 5_000_000  # characters parsed again to find lines, which takes a few seconds

_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MOST_LEVELS}}}")


class TomlText:
    """The text of a TOML file. One that is too large or too deep is refused."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.text, self._budget = name, text, _SEARCH_BUDGET
        bare = _STRING_OR_COMMENT.sub(_masked, text)
        if found := _LONG_KEY.search(bare):
            raise InputError(f"{self._at(found.start())}: a key has over {MOST_LEVELS} parts, the limit.")
        check_size(name, sum(map(bare.count, "=.[")), MOST_ENTRIES, "keys, lists and decimals")
        self._starts, depth = [0], 0  # where each statement starts
        for mark in re.finditer(r"[][{}\n]", bare):
            depth += (mark[0] in "[{") - (mark[0] in "]}")
            if depth > MOST_LEVELS:
                raise InputError(
                    f"{self._at(mark.start())}: brackets are nested over {MOST_LEVELS} deep, the limit."
                )
            if depth == 0 and mark[0] == "\n":
                self._starts.append(mark.end())

    def place(self, is_set: Callable[[dict[str, Any]], bool]) -> str:
        """The file and the line of the first statement after which the content `is_set`.

        tomllib keeps no lines, so this parses beginnings of the text. In a huge file it may give no line.
        """
        self._budget -= len(self.text) * len(self._starts).bit_length()
        if self._budget < 0:
            return self.name
        first = bisect_left(self._starts[1:], True, key=lambda end: is_set(tomllib.loads(self.text[:end])))
        return self._at(self._starts[first])

    def _at(self, position: int) -> str:
        line = self.text.count("\n", 0, position) + 1
        return f"{self.name} line {line}"


def _masked(found: re.Match[str]) -> str:
    """Blanks for a comment, and a bare word for a string, of the same length."""
    return (" " if found[0].startswith("#") else "_") * len(found[0])
