"""The page in a real browser. Any console message, dialog or request for another file fails a test."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import traffic_ca as tca
from tests.report.samples import HOSTILE, NODES, TWO_ROADS, solved, street, town, trips

playwright = pytest.importorskip("playwright.sync_api")


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("put chromium on the PATH to test the report in a browser")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture
def show(browser, tmp_path):
    page = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
    file, trouble = tmp_path / "page.html", []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: request.url == file.as_uri() or trouble.append(request.url))

    def opened(subject, **options):
        subject.report(file, **options)
        page.goto(file.as_uri())
        page.wait_for_function("() => map.pictured")
        return page

    yield opened
    page.close()
    assert trouble == []


def middle(page, right=0, down=0):
    box = page.locator("#map").bounding_box()
    return box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2 + down


def click(page, right=0, down=0):
    """Click this many pixels from the middle of the map, and read the values that appear."""
    page.mouse.click(*middle(page, right, down))
    rows = page.locator("#link tr:visible").all_inner_texts()
    return {label: cells for label, *cells in (row.split("\t") for row in rows)}


def drag(page, right, down):
    page.mouse.move(*middle(page))
    page.mouse.down()
    page.mouse.move(*middle(page, right, down), steps=4)
    page.mouse.up()


def test_a_click_reads_the_flow_of_the_direction_on_that_side(show):
    page = show(street(east=1200, west=300))
    eastbound = click(page, down=6)
    assert (eastbound["Flow"], eastbound["Volume / capacity"]) == (["1,200"], ["1.2"])
    assert click(page, down=-3)["Flow"] == ["300"]
    assert click(page, down=100) == {}
    assert click(show(street(), left_hand=True), down=6)["Flow"] == ["300"]


def test_bands_are_painted_in_the_legends_colours_as_wide_as_the_flow(show):
    page = show(street(east=1100, west=550))
    column = page.evaluate(
        """() => {
            const canvas = document.getElementById("map");
            return [...canvas.getContext("2d").getImageData(200, 0, 1, canvas.height).data];
        }"""
    )
    pixels = [f"rgb({r}, {g}, {b})" for r, g, b, alpha in np.reshape(column, (-1, 4)) if alpha == 255]
    east, west = (
        pixels.count(
            page.locator("#legend li", has_text=label).locator("i").evaluate("i => i.style.background")
        )
        for label in ("1 to 1.2", "0.5 to 0.7")
    )
    assert west > 4
    assert east == pytest.approx(2 * west, abs=3)


def test_the_map_pans_and_zooms(show):
    page = show(street())
    drag(page, 0, 100)
    assert click(page, down=6) == {}
    assert click(page, down=106)["Flow"] == ["1,200"]

    page.mouse.move(*middle(page))
    page.mouse.wheel(0, -300)  # twice the scale
    playwright.expect(page.locator("#scale")).to_have_text("0.05 km")
    assert click(page, down=206)["Flow"] == ["1,200"]
    page.click("#zoom-all")
    assert click(page, down=6)["Flow"] == ["1,200"]


def test_two_fingers_zoom_about_their_middle_and_choose_no_link(show):
    page = show(street())
    touch, before = page.context.new_cdp_session(page), page.evaluate("map.view")
    for kind, apart in ("touchStart", [50]), ("touchMove", [75]), ("touchMove", [100]), ("touchEnd", []):
        fingers = [middle(page, side * pixels, 6) for pixels in apart for side in (-1, 1)]
        points = [{"x": x, "y": y} for x, y in fingers]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    after = page.evaluate("map.view")
    assert (after["scale"] / before["scale"], after["x"]) == pytest.approx((2, before["x"]), rel=0.01)
    assert page.locator("#link").is_hidden()


def test_the_keyboard_moves_the_map_and_reads_a_link(show):
    page = show(street())
    start = page.evaluate("map.view")
    for key in ("Tab", "=", "ArrowRight"):
        page.keyboard.press(key)
    scale = 2 * start["scale"]
    assert page.evaluate("map.view") == pytest.approx(start | {"scale": scale, "x": start["x"] + 80 / scale})
    for key, is_shown in ("Home", False), ("Enter", True), ("Escape", False):
        page.keyboard.press(key)
        assert page.locator("#link").is_visible() == is_shown
    assert page.evaluate("map.view") == start
    page.locator("tr[data-link]").nth(1).press("Enter")
    playwright.expect(page.locator("#link")).to_contain_text("Link 8: 2 → 1")


def test_the_map_is_drawn_afresh_to_fit_the_paper(show):
    page = show(street())
    on_screen = page.evaluate("map.width")
    page.evaluate("addEventListener('beforeprint', () => (printed = [map.width, map.canvas.width]))")
    page.pdf(format="A4")
    width, pixels = page.evaluate("printed")
    assert width == pytest.approx((182 - 44) / 25.4 * 96, abs=3)  # millimetres, less the legend's
    assert pixels == 3 * width
    page.wait_for_function(f"() => map.width === {on_screen}")


def test_the_page_names_the_model_and_accounts_for_its_trips(show):
    classes = [tca.UserClass(trips(200), "car"), tca.UserClass(trips(100), "van")]
    page = show(solved(demand=classes, elastic=tca.Elastic("linear", intercept=500, slope=10)))
    assert "User equilibrium with elastic demand" in page.inner_text("header")
    assert "−66.7 through elastic demand" in page.inner_text(".headlines")
    assert page.locator("tr", has_text="van").inner_text().split()[:4] == ["van", "1", "77.8", "26.7"]


def test_capacities_of_1_are_not_passed_off_as_congestion(show):
    run = solved(TWO_ROADS.assign(capacity=1, alpha=[0.01, 0.005]))
    for subject in run, tca.diff(run, run):
        assert "Every capacity is 1" in show(subject).inner_text("#warnings")


def test_a_diff_shows_both_runs_and_the_change(show):
    page = show(tca.diff(street(east=1200), street(east=900)))
    assert click(page, down=6)["Flow"] == ["1,200", "900", "−300"]


def test_a_click_shows_class_flows_but_not_the_users_own_columns(show):
    classes = [tca.UserClass(trips(100), "car"), tca.UserClass(trips(30), "truck", pce=2)]
    run = solved(TWO_ROADS[:1].assign(owner="private", flow_2019=5, select_2019=6), classes, NODES)
    for subject, trucks in (run, ["30"]), (tca.diff(run, run), ["30", "30", "0"]):
        page = show(subject)
        assert click(page, down=3)["Flow: truck"] == trucks
        assert "private" not in page.content()
        assert "2019" not in page.inner_text("#link")


def test_the_search_and_the_tables_lead_to_links(show):
    page = show(town())
    page.fill("#search", "mill br")
    page.press("#search", "Enter")
    playwright.expect(page.locator("#link")).to_contain_text("Mill BridgeLink 80: ")
    page.locator("tr[data-link]").first.click()
    playwright.expect(page.locator("#link")).to_contain_text("Old BridgeLink 220: ")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4


def test_without_coordinates_there_is_a_schematic_and_the_same_numbers(show):
    page = show(solved(TWO_ROADS, method="frank-wolfe", max_iterations=0))
    assert "A schematic, not a map" in page.inner_text(".footnote")
    assert "did not converge" in page.inner_text("#warnings")
    page.locator("tr[data-link]").first.click()
    assert click(page)["Flow"] == ["300"]


def test_names_stay_text(show):
    links = TWO_ROADS.assign(link_id=[HOSTILE, "b"], name=HOSTILE, link_type=HOSTILE)
    run = solved(links, counts=pd.DataFrame({"link_id": [HOSTILE, "b"], "count": 1, "group": [HOSTILE, "_"]}))
    run = replace(run, summary=run.summary | {"warnings": [HOSTILE], "scenario": {"name": HOSTILE}})
    for subject, plots in (run, 4), (tca.diff(run, solved(links[:1])), 2):
        page = show(subject)
        page.fill("#search", "script")
        page.press("#search", "Enter")
        for place in ("h1", "#warnings", "#found", "#link h2", "#link table", "tr[data-link] >> nth=0"):
            assert HOSTILE[:-1] in page.inner_text(place)
        assert page.locator("img").count() == plots


def test_a_large_map_is_not_redrawn_while_it_moves(show):
    run = street()
    x, y = np.mgrid[:200, :200].reshape(2, -1) * 100.0
    shapes = shapely.linestrings(np.stack([x, y, x + 80, y], axis=1).reshape(-1, 2, 2))
    links = run.links.iloc[np.zeros(len(x), int)].assign(link_id=range(len(x)), flow=x + y, geometry=shapes)
    page = show(replace(run, links=links))
    drawings = page.evaluate(
        """async () => {
            let count = 0;
            map.onDraw = () => count++;
            for (let frame = 0; frame < 20; frame++) {
                map.pan(2, 0);
                await new Promise(requestAnimationFrame);
            }
            return count;
        }"""
    )
    assert drawings < 10
    page.fill("#search", "39999")
    page.press("#search", "Enter")
    assert click(page, down=2)["Flow"] == ["39,800"]
