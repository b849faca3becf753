import pytest

from tests.roads import solve, trips, two_roads

TOLLED, TRIPS = two_roads({"toll_weight": 1}, toll=[8, 0]), trips((1, 2, 300))


def test_the_system_optimum_warns_that_it_counts_tolls():
    result = solve(TOLLED, TRIPS, objective="system")
    assert result.links["flow"].tolist() == pytest.approx([155, 145])  # 18 + 0.2v = 20 + 0.2 (300 − v)
    assert any('system_tolls="ignore"' in warning for warning in result.warnings)


@pytest.mark.parametrize("options", [{"objective": "system", "system_tolls": "count"}, {}])
def test_no_warning_once_that_is_confirmed_or_at_the_user_equilibrium(options):
    assert not any("toll" in warning for warning in solve(TOLLED, TRIPS, **options).warnings)


def test_without_tolls_it_minimises_vehicle_time_and_is_compared_with_drivers_who_pay_them():
    result = solve(TOLLED, TRIPS, objective="system", system_tolls="ignore")
    assert result.links["flow"].tolist() == pytest.approx([175, 125])  # 10 + 0.2v = 20 + 0.2 (300 − v)
    selfish, best = 160 * 26 + 140 * 34, 175 * 27.5 + 125 * 32.5
    assert result.summary["price_of_anarchy"] == pytest.approx(selfish / best)
    assert not any("toll" in warning for warning in result.warnings)
