"""How much memory there is, and handing it back so that the peaks of a run's stages do not add up."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa


def release_memory() -> None:
    """Make Arrow and the C library give up freed memory. Each hoards it, and cannot use the other's."""
    pa.default_memory_pool().release_unused()
    pa.system_memory_pool().release_unused()


def fits_in_memory(size: int) -> bool:
    """Whether this process could hold so many more bytes, if nothing else were running."""
    # Linux and macOS promise memory that they lack, and end the process that uses it. Windows does not.
    with suppress(AttributeError, ValueError, OSError):
        if 0 < os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") < size:
            return False
    with suppress(ValueError, OSError):
        if int(Path("/sys/fs/cgroup/memory.max").read_bytes()) < size:  # a container's share
            return False
    try:
        np.empty(size, np.uint8)  # it is never touched, so this takes no time
    except MemoryError:
        return False
    return True
