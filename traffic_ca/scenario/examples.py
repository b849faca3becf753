"""The example study that `traffic-ca init` writes."""

import shutil
from pathlib import Path

from traffic_ca.errors import InputError
from traffic_ca.io.files.manifest import check_writable

_PACKAGE = Path(__file__).parent.parent
_FOLDERS = ("networks", "scenarios")


def write_study(folder: Path) -> None:
    """Copy the example networks and scenarios. A file that differs from its example is never replaced."""
    # A wheel holds the examples inside the package, a checkout beside it.
    home = _PACKAGE / "study" if (_PACKAGE / "study").is_dir() else _PACKAGE.parent
    files = [file for name in _FOLDERS for file in sorted((home / name).rglob("*")) if file.is_file()]
    copies = {folder / file.relative_to(home): file for file in files if file.suffix not in {".py", ".pyc"}}
    for parent in {copy.parent for copy in copies}:
        check_writable(parent, kind="study")
    present = [copy for copy in copies if copy.exists() or copy.is_symlink()]
    if changed := [copy for copy in present if not _is_same(copy, copies[copy])]:
        names = ", ".join(copy.relative_to(folder).as_posix() for copy in changed)
        raise InputError(f"{folder} has its own {names}, which would be lost. Choose another folder.")
    for copy in copies.keys() - present:
        copy.parent.mkdir(parents=True, exist_ok=True)
        partial = copy.with_name(f".{copy.name}.partial")  # half a copy would look like the user's edit
        shutil.copyfile(copies[copy], partial)
        partial.replace(copy)


def _is_same(copy: Path, example: Path) -> bool:
    return copy.is_file() and copy.read_bytes() == example.read_bytes()
