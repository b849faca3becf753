"""Handing back memory, so that reading, solving and writing do not pile up on each other."""

import pyarrow as pa


def release_memory() -> None:
    """Arrow and the C library both keep what was freed, and neither can use the other's."""
    pa.default_memory_pool().release_unused()
    pa.system_memory_pool().release_unused()
