import os
from pathlib import Path

import pytest

PUBLIC_DATA = os.environ.get("TRAFFIC_CA_DATA")


@pytest.fixture(scope="session")
def data():
    """The folder of public networks, which holds tntp/, gmns/, omx/ and gis/."""
    if not PUBLIC_DATA:
        pytest.skip("set TRAFFIC_CA_DATA to run the tests on public networks")
    return Path(PUBLIC_DATA).resolve()
