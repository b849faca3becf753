"""Solving cases on a Dask cluster. Inputs and results travel with the tasks, so no disk is shared.

Of a case this uses only `options`, `with_options` and `solve`, so the starts of a design go the same way.
"""

import logging
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from traffic_ca.errors import InputError
from traffic_ca.results.result import Result
from traffic_ca.scenario.prepared_case import PreparedCase
from traffic_ca.version import __version__

CONNECT_SECONDS = 10

CaseSolver = Callable[[Iterable[PreparedCase]], Iterator[tuple[PreparedCase, Result | Exception]]]
"""Solves cases, and yields each with its result or its failure, in any order."""


@contextmanager
def connected(address: str, notify: Callable[[str], None]) -> Iterator[CaseSolver]:
    """Connect to a Dask scheduler, and yield the function that solves cases on its workers."""
    if not address.strip():
        raise InputError("The scheduler's address is empty. Give one, or leave it out to solve here.")
    try:
        from distributed import Client
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError("A scheduler needs Dask. Install traffic-ca with its `cluster` extra.") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Give the address that `dask scheduler` "
            "prints, or leave it out to solve on this machine."
        ) from None
    with _without_log("distributed"), _without_log("distributed.client"), client:
        try:
            if not client.nthreads():
                notify(f"The scheduler has no workers yet. Waiting for `dask worker {address}`.")
            yield partial(_solve_all, client)
        except Exception as error:
            if client.status == "running" and not isinstance(error, CommClosedError):
                raise
            raise ConnectionError(
                f"The connection to the Dask scheduler at {address} was lost. The finished cases are saved: "
                "run the batch again to go on."
            ) from error


@contextmanager
def _without_log(name: str) -> Iterator[None]:
    """Silence a logger inside the `with` block. Dask logs a lost connection as pages of tracebacks."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _solve_all(
    client: Any, cases: Iterable[PreparedCase]
) -> Iterator[tuple[PreparedCase, Result | Exception]]:
    """Solve cases on the workers. Only enough are sent to keep them busy, as each holds a network."""
    from distributed import as_completed

    waiting = iter(cases)
    sent: dict[str, PreparedCase] = {}
    finished = as_completed(loop=client.loop)
    while True:
        room = 2 * max(sum(client.nthreads().values()), 1) - len(sent)
        for case in islice(waiting, max(room, 0)):
            future = _submit(client, case)
            sent[future.key] = case
            finished.add(future)
        if not sent:
            return
        future = next(finished)
        try:
            outcome = future.result()
        except Exception as error:
            if client.status != "running":
                raise
            outcome = error
        future.release()
        yield sent.pop(future.key), outcome


def _submit(client: Any, case: PreparedCase) -> Any:
    """Send a case as a task. The inputs are part of it, so the scheduler can resend them if a worker dies."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(solve_sent, __version__, pickle.dumps(case), pure=False)


def solve_sent(version: str, pickled: bytes) -> Result:
    """Solve a case on a worker: by default on one thread, as the worker runs a case on each core."""
    if version != __version__:
        raise InputError(f"A worker has traffic-ca {__version__}, not {version}. Install the same on all.")
    case: PreparedCase = pickle.loads(pickled)
    return case.with_options(threads=case.options.get("threads", 1)).solve()
