"""The decorators that turn a Python function into machine code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from traffic_ca.compiled.cache import enable_cache

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F, **options: Any) -> F:
    """Compile a function on its first call, with these further options of `numba.njit`.

    Later runs load the machine code from the cache, until the function or anything that it uses changes.
    """
    compiled = numba.njit(function, **_OPTIONS, **options)
    enable_cache(compiled)
    return cast(F, compiled)


def summing(function: F) -> F:
    """A kernel that may add up in any order. The order is fixed when it is compiled, so runs still agree."""
    return kernel(function, fastmath={"reassoc", "contract"})


def inlined(function: F) -> F:
    """A function for kernels only, whose code is copied into each of them, so that a call costs nothing.

    It cannot allocate, and so need not count the references to its arrays.
    """
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(function, **options))
