"""Saving a run so that a file which cannot be written never costs the solve.

Only a whole run replaces an earlier one. What can be written of any other goes to the first place that takes
it: its own folder if that has no earlier run, a subfolder, or the system's folder for temporary files.
"""

import secrets
import tempfile
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from traffic_ca.errors import InputError
from traffic_ca.io.files.manifest import holds_output, replacing
from traffic_ca.options.advice import setting
from traffic_ca.results.folder_format import Saved, reason_for, write_saved

SUBFOLDER = "rescued"


def save_or_rescue(saved: Saved, path: str | Path, needed: Collection[str]) -> None:
    """Save a run. If that fails, save what can be, and raise an error that says what is where.

    A run is of no use without the `needed` files.
    """
    try:
        with replacing(path) as staging:
            write_saved(saved, staging, "run")
    except Exception as error:
        if not (rescued := _rescued(saved, Path(path), needed)):
            raise
        place, missing = rescued
        if place == Path(path) and not missing:
            return  # the fault has passed
        message = _explained(error, Path(path), place, missing)
        if isinstance(error, InputError):
            raise InputError(message) from None
        raise OSError(getattr(error, "errno", None), message) from error


def how_to_get_the_rest() -> str:
    return f"To get what is missing, mend the cause and solve again from it with {setting('warm_start')}."


def _rescued(saved: Saved, folder: Path, needed: Collection[str]) -> tuple[Path, dict[str, str]] | None:
    """Where the run could be saved, and the files that it lacks there."""
    with suppress(OSError):
        for place in _places(folder):
            with suppress(Exception):
                with replacing(place) as staging:
                    missing = write_saved(saved, staging, "run", needed=needed)
                return place, missing
    return None


def _places(folder: Path) -> Iterator[Path]:
    with suppress(OSError, ValueError):
        if not holds_output(folder, "run"):
            yield folder
    yield folder / SUBFOLDER
    yield Path(tempfile.gettempdir()) / f"traffic-ca-{SUBFOLDER}-{secrets.token_hex(4)}"


def _explained(error: Exception, folder: Path, place: Path, missing: dict[str, str]) -> str:
    if not missing:
        return f"{reason_for(error)}. The new run is whole, in {place}."
    files = "; ".join(f"{file} ({reason})" for file, reason in missing.items())
    earlier = f" The other files in {folder} are as they were." if place != folder else ""
    return f"Could not write {files}. The rest of the run is in {place}.{earlier} {how_to_get_the_rest()}"
