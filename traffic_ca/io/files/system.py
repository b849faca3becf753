"""The rules for paths and commands that differ between Windows and other systems."""

import os
import re
import shlex
import sys
import time
from collections.abc import Iterable
from pathlib import Path

WINDOWS = sys.platform == "win32"
LONGEST_NAME = 255
LONGEST_WINDOWS_PATH = 259  # unless long paths are switched on, and in Excel even then
ROOM_FOR_FILES = 60  # what a scratch folder and the longest of our files add to an output folder's path
KEPT_FOR_A_FILE = 12  # Windows holds the path of a folder to so many characters fewer
PATIENCE_SECONDS = 2.0

_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\.|$)", re.IGNORECASE)


def expanded(path: str | os.PathLike[str]) -> Path:
    """The path with a leading ~ as the home folder. A name such as ~old, which is nobody's home, stays."""
    given = Path(path)
    first = given.parts[0] if given.parts else ""
    is_home = first == "~" or (first.startswith("~") and Path(os.path.expanduser(first)).is_dir())  # noqa: PTH111
    return Path(os.path.expanduser(given)) if is_home else given  # noqa: PTH111


def name_fault(name: str) -> str | None:
    """Why this system cannot give a new folder this name, if it cannot."""
    if name in ("", ".", "..") or "\0" in name:
        return f"{name!r} cannot name a folder"
    if (len(os.fsencode(name)) if sys.platform == "linux" and not WINDOWS else len(name)) > LONGEST_NAME:
        return "the name is too long"
    if not WINDOWS:
        return None
    if _DEVICE.match(name):
        return f"Windows keeps the name {name!r} for a device"
    if found := re.search(r'[<>:"/\\|?*\x00-\x1f]', name):
        return f"Windows allows no {found[0]!r} in a name"
    return "Windows drops a dot or a space from the end of a name" if name[-1] in ". " else None


def room_for_name(parent: Path) -> int:
    """How long the name of an output folder in `parent` may be."""
    if not WINDOWS:
        return LONGEST_NAME
    return LONGEST_WINDOWS_PATH - ROOM_FOR_FILES - len(str(parent.absolute())) - 1


def rename(source: Path, target: Path) -> None:
    """Rename a file or a folder. On Windows, wait for a virus scanner or the indexer to let go of it."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            source.rename(target)
            return
        except PermissionError:
            if not WINDOWS or time.monotonic() >= deadline:
                raise
            time.sleep(0.05)


def is_held(file: Path) -> bool:
    """Whether another program has the file open in a way that forbids replacing it, as on Windows."""
    try:
        rename(file, file)
    except PermissionError:
        return True
    return False


def command_line(words: Iterable[str]) -> str:
    """The words as the user must type them. Windows's cmd and PowerShell share only double quotes."""
    if not WINDOWS:
        return shlex.join(words)
    return " ".join(
        word if re.fullmatch(r"[\w.:/\\+-]+", word) else '"' + word.replace('"', '""') + '"' for word in words
    )
