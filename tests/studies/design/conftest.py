import warnings

import pytest

from tests.scenario.studies import two_roads
from traffic_ca import InputWarning


@pytest.fixture
def study(tmp_path):
    """The two roads, where a toll of 1 weighs as much as 2 minutes."""
    warnings.simplefilter("ignore", InputWarning)  # they are overloaded; pytest restores the filters
    study = two_roads(tmp_path)
    study.today.write_text(study.today.read_text().replace('demand.csv"', 'demand.csv"\ntoll_weight = 2'))
    return study
