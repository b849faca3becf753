from xml.etree import ElementTree

from matplotlib.image import imread

import traffic_ca as tca
from tests.report.samples import HOSTILE, TOWN, solved, street, town


def test_a_run_gets_its_page_and_pictures(cli, tmp_path):
    run = tmp_path / "morning"
    town().save(run)
    assert cli("report", run, "--figures", "png", "--background", TOWN / "river.geojson").status == 0
    page = (run / "report.html").read_text("utf-8")
    assert "<h1>morning</h1>" in page
    assert page.index("Most congested links") < page.index(">Old Bridge</td>") < page.index("Busiest links")
    assert "Fit to traffic counts" in page
    for name in ("map", "convergence", "counts"):
        assert imread(run / f"{name}.png").shape[1] > 800


def test_a_diff_gets_valid_svg_whatever_its_names(cli, tmp_path):
    tca.diff(street(HOSTILE), street(HOSTILE, east=900), names=(HOSTILE, "_b")).save(tmp_path)
    status, _, err = cli("report", tmp_path, "--figures", "svg", "--title", HOSTILE)
    assert (status, err) == (0, "")
    for name in ("map", "convergence"):
        tags = {each.tag.rpartition("}")[2] for each in ElementTree.parse(tmp_path / f"{name}.svg").iter()}
        assert "path" in tags
        assert not tags & {"img", "script"}


def test_a_rerun_takes_away_the_pictures_of_the_old_flows(cli, tmp_path):
    solved().save(tmp_path)
    assert cli("report", tmp_path, "--figures", "svg").status == 0
    assert cli("report", tmp_path, "--figures", "svg").status == 0
    solved().save(tmp_path)
    assert not [*tmp_path.glob("*.svg"), *tmp_path.glob("*.html")]


def test_a_background_that_cannot_be_placed_is_refused(cli, tmp_path):
    for run, cause in (solved(), "needs a network with coordinates"), (street(), "nowhere near"):
        run.save(tmp_path)
        status, _, err = cli("report", tmp_path, "--background", TOWN / "river.geojson")
        assert (status, cause in err) == (2, True), err
        assert not (tmp_path / "report.html").exists()
