"""The report's part on sensitivities."""

from tests.roads import roads, solve, trips
from traffic_ca.report.sensitivity_content import sensitivity_bands, sensitivity_tables

BRAESS = roads((1, 3, 1e-8, 10), (1, 4, 50, 1), (3, 2, 50, 1), (3, 4, 10, 1), (4, 2, 1e-8, 10))


def test_braess_shortcut_is_the_one_link_where_capacity_does_harm():
    result = solve(BRAESS, trips((1, 2, 6)), sensitivities=True)
    best, harm = sensitivity_tables(result)
    assert sorted(best.cells.index) == [0, 1, 2, 4]
    assert harm.cells[["Nodes", "Lost"]].to_numpy().tolist() == [["3 → 4", "8.31"]]  # 6 × 9/13 × 2
    bands = sensitivity_bands(result)
    assert [bands.shades[k].label for k in bands.shade] == [*["Saves time"] * 3, "Does harm", "Saves time"]


def test_only_a_run_with_sensitivities_shows_them(tmp_path):
    for asked in False, True:
        solve(BRAESS, trips((1, 2, 6)), sensitivities=asked).report(tmp_path)
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        assert [text in page for text in ("Best links to widen", "tiny range", "Plot of sensitivities")] == [
            asked
        ] * 3
