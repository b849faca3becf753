"""Returning freed memory to the system, so that the peaks of reading, solving and writing do not add up."""

import pyarrow as pa


def release_memory() -> None:
    """Make Arrow and the C library give up freed memory. Each hoards it, and cannot use the other's."""
    pa.default_memory_pool().release_unused()
    pa.system_memory_pool().release_unused()
