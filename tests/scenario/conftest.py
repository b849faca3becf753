import pytest

from tests.scenario.studies import two_roads


@pytest.fixture
def study(tmp_path):
    return two_roads(tmp_path)
