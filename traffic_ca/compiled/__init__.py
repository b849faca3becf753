"""Compiling kernels with Numba, keeping their machine code between runs, and running them on threads."""

from traffic_ca.compiled.decorators import inlined, kernel, summing
from traffic_ca.compiled.intrinsics import choose, intrinsic, prefetch
from traffic_ca.compiled.memory import aligned
from traffic_ca.compiled.notice import when_compiling
from traffic_ca.compiled.threads import Threads

__all__ = [
    "Threads",
    "aligned",
    "choose",
    "inlined",
    "intrinsic",
    "kernel",
    "prefetch",
    "summing",
    "when_compiling",
]
