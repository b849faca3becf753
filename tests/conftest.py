import gc
import os
import signal
from pathlib import Path

import pytest

PUBLIC_DATA = os.environ.get("TRAFFIC_CA_DATA")


@pytest.fixture(scope="session")
def data():
    """The folder of public networks, which holds tntp/, gmns/, omx/ and gis/."""
    if not PUBLIC_DATA:
        pytest.skip("set TRAFFIC_CA_DATA to run the tests on public networks")
    return Path(PUBLIC_DATA).resolve()


def pytest_configure():
    """Give each of xdist's workers a core of its own: on tiny problems, threads that share one only wait.

    Tests that ask for several threads still get them.
    """
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if worker and hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[int(worker.removeprefix("gw")) % len(cores)]})


def pytest_sessionstart():
    """A shell starts background jobs deaf to Ctrl-C, which some tests press."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_make_parametrize_id(val, argname):
    """Name bytes by their argument. A gzip or zip file holds the time, and workers must agree on names."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_finish():
    """Spare the garbage collector the libraries and the tests, which stay to the end."""
    gc.freeze()
    gc.set_threshold(100_000)
