"""Emme's batch files. A line's first letter says what it does: `t` starts a section, `c` is a comment, and
`a`, `m` and `d` add, modify and delete a record. Fields come in a fixed order, or by name as in `ul1=5`.
"""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from traffic_ca.errors import InputError, shown
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.text import Text
from traffic_ca.tables.faults import Source
from traffic_ca.tables.limits import MOST_LINKS, check_size
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT

# For each section that is read: how many fields are a record's key, how many an addition needs, and all
# fields in order, each as our name and the keywords by which Emme knows it.
SECTIONS = {
    "nodes": (1, 3, "node_id:i x:xi y:yi ui1 ui2 ui3 label:lab"),
    "links": (2, 4, "from_node:i to_node:j length:len modes:mod link_type:typ lanes:lan vdf ul1 ul2 ul3"),
    "turns": (3, 4, "via_node:j from_node:i to_node:k tpf up1 up2 up3"),
    "linkvertices": (3, 5, "from_node:i to_node:j order x y"),
    "modes": (1, 3, "mode description type"),
}
_OTHERS = ("matrices", "functions", "lines", "vehicles", "groups", "extra_attributes", "network_fields")
_SECTION = re.compile(rf"t\s+({'|'.join([*SECTIONS, *_OTHERS])})(\s+init)?[\s,;]*(/.*)?", re.IGNORECASE)
_COMMENT = ("c", "C", "/", "#")
_WORD = re.compile(r"""(?:[^\s'"]+|'[^']*'|"[^"]*"|['"])+""")
_DECIMAL_COMMA = re.compile(r"(\w+=)?-?[0-9]*,[0-9]+")

Key = tuple[str, ...]


def first_section(text: Text) -> str | None:
    """The name of the section with which a batch file starts. None for any other file."""
    lines = (line.strip() for line in text.head[:100_000].splitlines())
    first = next((line for line in lines if line and not line.startswith(_COMMENT)), "")
    return match[1].lower() if (match := _SECTION.fullmatch(first)) else None


def is_batch(file: InputFile) -> bool:
    return file.path.is_file() and first_section(file.text) is not None


def fields_of(text: str) -> list[str]:
    """A record's fields, between blanks or commas. A comma within a number is a decimal mark."""
    has_quotes = "'" in text or '"' in text
    words = _WORD.findall(text) if has_quotes else text.split()
    if "," in text:
        bare = [word for word in words if "," in word and not word.endswith(("'", '"'))]
        if "," not in words[0] and all(map(_DECIMAL_COMMA.fullmatch, bare)):
            words = [word.replace(",", ".") for word in words]
        else:
            words = _WORD.findall(text.replace(",", " "))
    return [word.replace("'", "").replace('"', "").strip() for word in words] if has_quotes else words


class Records:
    """One section's records, as they stand after the changes read so far."""

    def __init__(self, section: str, file: str) -> None:
        self.section, self.file = section, file
        self.keys, self.needed, fields = SECTIONS[section]
        self.names = [each.partition(":")[0] for each in fields.split()]
        self.keywords = {each.rpartition(":")[2]: at for at, each in enumerate(fields.split())}
        self.rows: dict[Key, tuple[str, int]] = {}  # the fields joined by \0, which saves memory; the line
        self.centroids: set[str] = set()

    def apply(self, code: str, words: list[str], line: int) -> None:
        """Add, modify or delete. `a*` marks a centroid, and `a=` does the same for both directions."""
        place = f"{self.file} line {line}"
        values = self._in_order(words, place)
        needed = self.needed if code[0] == "a" else self.keys
        if len(values) < needed or not all(values[:needed]):
            raise InputError(f"{place} is incomplete. It needs {', '.join(self.names[:needed])}.")
        self._change(code[0], values, line)
        if code[1:] == "*":
            self.centroids.add(values[0])
        elif code[1:] == "=" and self.section == "links":
            self._change(code[0], [values[1], values[0], *values[2:]], line)

    def _in_order(self, words: list[str], place: str) -> list[str]:
        values, at = [""] * len(self.names), 0
        for word in words:
            if word.startswith("/"):  # a comment to the end of the line
                break
            if "=" in word and self.section != "modes":
                keyword, _, word = word.partition("=")
                at = self.keywords.get(keyword.lower()[:3], -1)
                if at < 0:
                    raise InputError(f"{place}: {shown(keyword)} is no field of {self.section}.")
            if at < len(values):
                values[at] = word
            elif self.section == "links":
                raise InputError(f"{place} has too many fields. A link has {', '.join(self.names)}.")
            at += 1
        return values

    def _change(self, action: str, values: list[str], line: int) -> None:
        key = tuple(values[: self.keys])
        old = self.rows.get(key)
        is_listed_once = self.section in ("nodes", "links")  # turns and the like may be set again
        if is_listed_once and (old is None) != (action == "a"):
            problem = "which no earlier line adds" if old is None else f"which line {old[1]} has added"
            raise InputError(
                f"{self.file} line {line} names the {self.section[:-1]} {'-'.join(key)[:50]}, {problem}. "
                "Export the whole network from Emme."
            )
        if action == "d":
            self.rows.pop(key, None)
            return
        if action == "m" and old is not None:
            values = [*map(_modified, self.names, old[0].split("\0"), values)]
        self.rows[key] = "\0".join(values), line

    def table(self) -> Table:
        """The records as a table of text."""
        check_size(self.file, len(self.rows), 10 * MOST_LINKS, self.section)
        joined = pa.array([row for row, _ in self.rows.values()], pa.large_string())
        cells = pc.split_pattern(joined, "\0")
        frame = pd.DataFrame(
            {name: pd.Series(pc.list_element(cells, at), dtype=TEXT) for at, name in enumerate(self.names)}
        )
        lines = np.fromiter((line for _, line in self.rows.values()), np.int64, len(self.rows))
        return Table(frame.replace("", np.nan), Source(self.file, lines, "line"), ".", from_text=True)


def _modified(name: str, old: str, new: str) -> str:
    """A field after a modification, in which `+h` and `-h` add and remove modes."""
    if name == "modes" and new.startswith("+"):
        return "".join(dict.fromkeys(old + new[1:]))
    if name == "modes" and new.startswith("-"):
        return "".join(letter for letter in old if letter not in new) or "none"
    return new or old


@dataclass
class Batch:
    """The records of all batch files that have been read, by section."""

    records: dict[str, Records] = field(default_factory=dict)
    added: Counter[str] = field(default_factory=Counter)  # the records of sections that are not read
    functions: list[str] = field(default_factory=list)  # the lines of that section

    def read(self, text: Text) -> None:
        section, records = "", None
        for first, piece in text.pieces():
            for line, content in enumerate(piece.split("\n"), first):
                if section == "functions" and not content.startswith((*_COMMENT, "t", "T")):
                    self.functions.append(content)
                content = content.strip()
                if not content or content.startswith(_COMMENT):
                    continue
                if content[0] in "tT" and (start := _SECTION.fullmatch(content)):
                    section, records = start[1].lower(), None
                    if section in SECTIONS:
                        if start[2] or section not in self.records:
                            self.records[section] = Records(section, text.name)
                        records = self.records[section]
                elif records is None:
                    self.added[section] += content[0] in "aA"
                elif content[0] in "amdAMD":
                    code = content[: 2 if content[1:2] in ("*", "=") else 1].lower()
                    records.apply(code, fields_of(content[len(code) :].lstrip(",")), line)
                elif content[0] not in "rR" or section != "linkvertices":  # it clears a link's vertices
                    raise InputError(
                        f"{text.name} line {line} starts with {shown(content.split()[0])}. Start a line "
                        "with a, m or d for a record, c for a comment, or t and a section's name."
                    )

    def table(self, section: str) -> Table | None:
        """A section's records, if it has any."""
        records = self.records.get(section)
        return records.table() if records is not None and records.rows else None
