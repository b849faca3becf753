import warnings

import pytest

from tests.scenario.studies import two_roads
from traffic_ca import InputWarning


@pytest.fixture(autouse=True)
def overloaded_roads_are_meant():
    warnings.simplefilter("ignore", InputWarning)  # pytest restores the filters after each test


@pytest.fixture
def study(tmp_path):
    return two_roads(tmp_path)
