"""Putting a set of files in place at once, so that a full disk or a kill never leaves half of them.

The files are written in a hidden scratch folder. They then arrive by a single rename where the
system allows it. Elsewhere they move one by one after a journal has listed the moves, so that
`recover` can undo them.
"""

import ctypes
import json
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from traffic_ca.io.files import databases, system

JOURNAL = "journal.json"
IN_USE = "in-use"
LAST = "summary.json"  # removed first and added last, so that a folder which has it is complete


def nearest_existing(path: Path) -> Path:
    """The path itself if it exists, or else its nearest parent that does."""
    return next(place for place in (path, *path.parents) if os.path.lexists(place))


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """An empty folder on the same disk as `folder`, for `install`. It is gone after the block."""
    recover(folder)
    scratch = _scratch(folder)
    with ExitStack() as stack:
        with _locked(folder.parent):
            scratch.mkdir(0o777 if system.WINDOWS else 0o700)
            stack.enter_context(_locked(scratch))  # tells `recover` that its writer is alive
            if scratch.parent == folder and not system.WINDOWS:
                with suppress(OSError):  # it cannot move out of a mount point, or into a read-only parent
                    scratch = scratch.rename(folder.parent / scratch.name)
        stack.callback(_discard, scratch, folder)
        if system.WINDOWS:  # it cannot lock a folder, but nobody can delete a file that is open
            stack.enter_context((scratch / IN_USE).open("wb"))
        (scratch / "new").mkdir()
        yield scratch / "new"


def install(staging: Path, folder: Path, outdated: Collection[str]) -> None:
    """Move the staged files into `folder`, and take the `outdated` ones out of it."""
    arriving = [file.name for file in staging.iterdir()]
    for name in arriving:
        with (staging / name).open("rb+") as stream:
            os.fsync(stream.fileno())  # some disks say only now that they are full
    outdated = {*outdated, *databases.side_files([*outdated, *arriving])}
    folder.parent.mkdir(parents=True, exist_ok=True)
    with _locked(folder.parent):
        if not folder.exists():
            system.rename(staging, folder)
            return
        old = staging if _exchange(staging, folder, outdated) else _move_one_by_one(staging, folder, outdated)
        if not system.WINDOWS:  # there, a file that could be moved was not open
            for name in filter(databases.is_database, outdated.intersection(arriving)):
                databases.keep_connections(old / name, folder / name)


def recover(folder: Path) -> None:
    """Undo and clear away what a killed writer of `folder` left behind."""
    with _locked(folder.parent):
        for home in (folder, nearest_existing(folder.parent)):
            for scratch in list(home.glob(_prefix(folder) + "*")):
                with _locked(scratch, wait=False) as is_free, suppress(OSError):
                    if (is_free or system.WINDOWS) and not scratch.is_symlink():
                        (scratch / IN_USE).unlink(missing_ok=True)  # fails while its writer lives
                        _discard(scratch, folder)


def try_writing(folder: Path, length: int = 0) -> None:
    """Make and remove a scratch folder for `folder`, with a path of at least this length."""
    scratch = _scratch(folder)
    padding = min(length - len(str(scratch)), system.LONGEST_NAME - len(scratch.name))
    scratch = scratch.with_name(scratch.name + "-" * padding)
    scratch.mkdir()
    with suppress(OSError):  # another process may have cleared it away
        scratch.rmdir()


def _scratch(folder: Path) -> Path:
    # Not by `tempfile`. On Windows it tries name after name in a folder that it may not write, and its
    # folders are private, as are the files that move out of them.
    return nearest_existing(folder) / (_prefix(folder) + secrets.token_hex(4))


def _prefix(folder: Path) -> str:
    return f".traffic-ca-{zlib.crc32(os.fsencode(os.path.normcase(folder.name))):08x}-"


@contextmanager
def _locked(folder: Path, *, wait: bool = True) -> Iterator[bool]:
    """Hold a lock that ends with this process. Yields False where it is taken, or there are no locks."""
    with ExitStack() as stack:
        held = False
        with suppress(ImportError, OSError):
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            held = True
        yield held


def _exchange(staging: Path, folder: Path, outdated: Collection[str]) -> bool:
    """Swap the two folders in one step, with the user's files linked into the new one.

    It returns False, having done nothing, where the user would notice the swap: the folder is the
    working directory, has another owner, or has subfolders that others may be writing to.
    """
    if sys.platform != "linux" or system.WINDOWS:
        return False
    kept = [entry for entry in folder.iterdir() if entry.name not in outdated]
    owners = {(status.st_uid, status.st_gid) for status in (folder.stat(), staging.stat())}
    if len(owners) > 1 or folder.samefile(".") or any(map(Path.is_dir, kept)):
        return False
    here, exchange = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    with ExitStack() as undo:
        try:
            for entry in kept:
                os.link(entry, staging / entry.name, follow_symlinks=False)
                undo.callback((staging / entry.name).unlink)
            shutil.copystat(folder, staging)
            os.utime(staging)
            rename = ctypes.CDLL(None).renameat2
        except (OSError, AttributeError):
            return False
        links = undo.pop_all()  # after the swap, these paths lead into the old folder
        if rename(here, bytes(staging), here, bytes(folder), exchange) != 0:
            links.close()
            return False
    for entry in staging.iterdir():
        if entry.name not in outdated and not os.path.lexists(folder / entry.name):
            entry.rename(folder / entry.name)  # the user saved it in the last instant
    return True


def _move_one_by_one(staging: Path, folder: Path, outdated: Collection[str]) -> Path:
    """Move the outdated files out and the staged ones in. It returns the folder that has the outdated."""
    scratch = staging.parent
    present = [name for name in outdated if os.path.lexists(folder / name)]
    leaving = sorted(present, key=lambda name: name != LAST)
    arriving = sorted((file.name for file in staging.iterdir()), key=lambda name: name == LAST)
    (scratch / "old").mkdir()
    (scratch / "plan").write_text(json.dumps([leaving, arriving]))
    system.rename(scratch / "plan", scratch / JOURNAL)
    for source, target in _moves(scratch, folder):
        system.rename(source, target)
    (scratch / JOURNAL).unlink()
    return scratch / "old"


def _moves(scratch: Path, folder: Path) -> list[tuple[Path, Path]]:
    leaving, arriving = (
        [Path(name).name for name in names] for names in json.loads((scratch / JOURNAL).read_text())
    )
    return [(folder / name, scratch / "old" / name) for name in leaving] + [
        (scratch / "new" / name, folder / name) for name in arriving
    ]


def _discard(scratch: Path, folder: Path) -> None:
    """Remove a scratch folder, after undoing its moves if they did not finish."""
    if (scratch / JOURNAL).exists():
        for source, target in reversed(_moves(scratch, folder)):
            if os.path.lexists(target) and not os.path.lexists(source):
                system.rename(target, source)
        (scratch / JOURNAL).unlink()
    shutil.rmtree(scratch, ignore_errors=True)
