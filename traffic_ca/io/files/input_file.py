"""A file that the user has named, as it is handed to a format to be recognised and read."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, Unpack

from traffic_ca.io.files.opening import archive_members
from traffic_ca.io.files.text import Text, open_text
from traffic_ca.io.options import ReadingOptions
from traffic_ca.tables.columns import TableKind, simple

Wanted = TableKind | Literal["flows", "values", "zones", "trip ends", "counts", "link defaults"] | None


@dataclass(frozen=True)
class InputFile:
    """A file or folder, with what is wanted from it. Each view of its content is read once, if asked for."""

    path: Path
    wanted: Wanted
    """What the file was given as. "links" is a network, "values" a number per OD pair, and None any table."""
    options: ReadingOptions
    """Those that the user gave. An option that was left open is absent or None."""

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def kind(self) -> TableKind | None:
        """The kind of table to look for among several sheets or layers."""
        if self.wanted == "values":
            return "demand"
        return self.wanted if self.wanted in ("links", "nodes", "turns", "demand") else None

    @property
    def sheet(self) -> str | None:
        """The sheet or layer that the user chose."""
        return self.options.get("layer") or self.options.get("sheet")

    @property
    def headings(self) -> set[str]:
        """The column names that the user mentioned, as `simple` writes them. They help to find the table."""
        return {simple(name) for name in (self.options.get("columns") or {}).values() if name}

    def with_options(self, **changes: Unpack[ReadingOptions]) -> "InputFile":
        """The same file, to be read with these options in place of the user's."""
        changed = replace(self, options={**self.options, **changes})
        if "text" in vars(self) and "encoding" not in changes:
            vars(changed)["text"] = self.text  # finding the encoding takes a pass over the whole file
        return changed

    @cached_property
    def start(self) -> bytes:
        """The first bytes, not unpacked. A folder has none."""
        if self.path.is_dir():
            return b""
        with self.path.open("rb") as file:
            return file.read(1024)

    @cached_property
    def members(self) -> list[str]:
        """The names in a zip archive. Other files have none."""
        return archive_members(self.path) if self.start.startswith(b"PK\x03\x04") else []

    @cached_property
    def text(self) -> Text:
        """The file as text, unpacked if need be. A file that is not text raises InputError."""
        return open_text(self.path, self.options.get("encoding"))
