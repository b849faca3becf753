"""Running a kernel on several threads, with results that do not depend on how many."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from threading import Lock
from typing import Any, Self, TypeVar

R = TypeVar("R")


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
        calls = list(zip(*arguments, strict=True))
        blocks, taking, done = enumerate(calls), Lock(), dict[int, R]()

        def work() -> bool:
            with taking:
                block = next(blocks, None)
            if block is not None:
                done[block[0]] = function(*block[1])
            return block is not None

        others = range(min(self.count, len(calls)) - 1)
        helpers = [self._pool.submit(copy_context().run, all, iter(work, None)) for _ in others]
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
