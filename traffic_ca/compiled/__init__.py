"""Compiling kernels with Numba, and running them on threads."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from contextvars import copy_context
from threading import Lock
from typing import Any, Self, TypeVar, cast

import numba
from llvmlite import ir
from numba import extending
from numba.core import cgutils, event

F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R")

intrinsic: Any = extending.intrinsic  # its stub does not know that callers leave out the first argument
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F, **options: Any) -> F:
    """Compile on first call. The code is cached beside the source, or in the user's cache folder."""
    try:
        return cast(F, numba.njit(function, cache=True, **_OPTIONS, **options))
    except RuntimeError:  # neither place can be written
        return cast(F, numba.njit(function, **_OPTIONS, **options))


def summing(function: F) -> F:
    """A kernel that may add up in any order. The order is fixed when it is compiled, so runs still agree."""
    return kernel(function, fastmath={"reassoc", "contract"})


def inlined(function: F) -> F:
    """A piece of a kernel, which costs no call. A cached kernel notices edits to its own file only.

    It cannot allocate, and so need not count the references to its arrays.
    """
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(function, **options))


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """In a kernel: start to bring array[index] into the cache. No index is out of bounds for it."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        item = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        pointer, flag = builder.bitcast(item, cgutils.voidptr_t), cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(function, [pointer, flag(0), flag(3), flag(1)])  # to read, to keep, as data

    return numba.void(array, numba.int64), generate


class _FirstCompilation(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self.pending = [notify]

    def on_start(self, _: event.Event) -> None:
        if self.pending:
            self.pending.pop()()

    def on_end(self, _: event.Event) -> None:
        pass


def when_compiling(notify: Callable[[], None]) -> AbstractContextManager[Any]:
    """Call `notify` once, if a kernel inside the `with` block is not in the cache."""
    return event.install_listener("numba:compile", _FirstCompilation(notify))


class Threads:
    """Maps a kernel over blocks of work. Results come in order, so no sum depends on the count."""

    def __init__(self, count: int | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.count = int(count or cores or 1)
        self._pool = ThreadPoolExecutor(self.count)

    def map(self, function: Callable[..., R], *arguments: Iterable[Any]) -> Iterator[R]:
        """The caller is one of the threads, and each takes its own next block.

        A block can take less time than it does to wake a thread, so none waits to be handed one.
        """
        blocks, taking, done = enumerate(zip(*arguments, strict=True)), Lock(), dict[int, R]()

        def work() -> bool:
            with taking:
                block = next(blocks, None)
            if block is not None:
                done[block[0]] = function(*block[1])
            return block is not None

        helpers = [
            self._pool.submit(copy_context().run, all, iter(work, None)) for _ in range(self.count - 1)
        ]
        turn, working = 0, True
        try:
            while working:
                if not (working := work()):
                    for helper in helpers:
                        helper.result()
                while turn in done:
                    yield done.pop(turn)
                    turn += 1
        finally:
            blocks = enumerate(())  # after an error, the helpers stop too

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)
