import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import traffic_ca as tca
from tests import roads
from tests.report.samples import HOSTILE, NODES, solved, street, town, trips
from traffic_ca.report.figures import convergence_figure, map_figure, race_figure, render
from traffic_ca.report.map_layout import lay_out
from traffic_ca.report.page import render_page
from traffic_ca.report.validation_figures import counts_figure


def bands(figure):
    """The outlines on a map, by what the legend calls their colour."""
    (ax,) = figure.axes
    names = {to_hex(patch.get_facecolor()): patch.get_label() for patch in ax.artists[0].get_patches()}
    return {
        names[to_hex(shade.get_facecolor()[0])]: [
            shapely.Polygon(path.vertices) for path in shade.get_paths()
        ]
        for shade in ax.collections
        if isinstance(shade, PolyCollection)
    }


@pytest.mark.parametrize(("left_hand", "north"), [(False, -1), (True, 1)])
def test_bands_are_as_wide_as_the_flow_on_the_side_where_it_drives(left_hand, north):
    drawn = bands(map_figure(street(east=1100, west=275, crs=None), left_hand=left_hand))
    (east,), (west,) = drawn["1 to 1.2"], drawn["Under 0.5"]
    assert east.area == pytest.approx(4 * west.area)
    assert (np.sign(east.centroid.y), np.sign(west.centroid.y)) == (north, -north)


def test_a_diff_is_drawn_by_its_changes():
    drawn = bands(map_figure(tca.diff(street(east=1200, west=300), street(east=1080, west=540))))
    assert drawn["Over 25% more"][0].area == pytest.approx(2 * drawn["Up to 25% less"][0].area)


@pytest.mark.parametrize("nodes", [None, NODES])
def test_parallel_links_are_drawn_apart_with_or_without_coordinates(nodes):
    drawn = bands(map_figure(solved(nodes=nodes)))
    first, second = (outline for outlines in drawn.values() for outline in outlines)
    assert first.intersection(second).area < 0.2 * second.area


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:32631", "EPSG:2263"])
def test_the_scale_is_true_in_any_crs(crs):
    corner = gpd.GeoSeries(
        [shapely.LineString([(500_000, 6e6), (502_000, 6e6), (502_000, 6_001_000)])], crs=32631
    )
    plane = lay_out(street().links[:1].set_geometry(corner.to_crs(crs)), None, left_hand=False)
    lengths = np.linalg.norm(np.diff(plane.points, axis=0), axis=1) * plane.metres
    assert lengths == pytest.approx([2000, 1000], rel=1e-3)


def test_a_node_left_at_the_origin_does_not_shrink_the_map():
    links = town().links.copy()
    links.loc[0, "geometry"] = shapely.LineString([(0, 0), (500_000, 6_050_000)])
    assert lay_out(links, None, left_hand=False).metres < 8000


def test_a_schematic_keeps_neighbours_close():
    links = pd.DataFrame(town().links.drop(columns="geometry"))
    island = pd.DataFrame({"from_node": ["x"], "to_node": ["y"]})
    plane = lay_out(pd.concat([links, island]), None, left_hand=False)
    assert "schematic" in plane.note
    assert 0.01 < np.median(np.linalg.norm(plane.points[::2] - plane.points[1::2], axis=1)) < 0.1


def with_shapes(*shapes):
    run = street()
    return replace(run, links=run.links.set_geometry(list(shapes), crs=run.links.crs))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda: solved(demand=trips(0)),
        lambda: tca.diff(street(), street()),
        lambda: street(nodes=NODES.assign(x=5.0)),
        lambda: street(crs="EPSG:4326", nodes=NODES.assign(x=3.0, y=[50, 51])),
        lambda: with_shapes(None, shapely.MultiLineString([[(0, 0), (1, 1)], [(1, 1), (1, 1), (0, 0)]])),
        lambda: with_shapes(None, shapely.LineString()),
    ],
    ids=["no trips", "no change", "one point", "due north", "odd shapes", "no shapes"],
)
def test_degenerate_runs_are_drawn(make):
    subject = make()
    assert render(map_figure(subject), "png", dpi=30).startswith(b"\x89PNG")
    assert not re.search(rb"[> ]nan[< %]", render_page(subject))


def test_an_estimate_s_convergence_is_its_fit_to_the_counts():
    """The prior puts 200 on road a, which is 20 % under its count."""
    counts = pd.DataFrame({"link_id": ["a"], "count": [250]})
    estimate = tca.estimate(roads.two_roads(), roads.trips((1, 2, 300)), counts, prior_weight=1e-6)
    errors = estimate.plot_convergence().axes[0].lines[0].get_ydata()
    assert (errors[0], errors[-1]) == pytest.approx((20, 0), abs=0.05)


def test_convergence_is_drawn_on_the_axes_given():
    figure = Figure()
    assert convergence_figure(town(), ax=figure.subplots()) is figure
    assert list(figure.axes[0].lines[0].get_ydata()[:2]) == list(town().convergence.relative_gap[:2])


def test_a_race_shows_gaps_against_time_and_oracle_calls_under_the_names_given():
    history = pd.DataFrame({"seconds": [0.1, 0.3], "oracle_calls": [1, 2], "relative_gap": [0.5, 0.01]})
    figure = race_figure({"_mine": history, "$\\frac{$": history})
    assert [list(ax.lines[1].get_xdata()) for ax in figure.axes] == [[0.1, 0.3], [1, 2]]
    assert [text.get_text() for text in figure.axes[1].get_legend().get_texts()] == ["_mine", "$\\frac{$"]
    assert render(figure, "png", dpi=30).startswith(b"\x89PNG")


def test_the_scatter_shades_where_the_geh_is_under_5():
    figure = counts_figure(street(counts=pd.DataFrame({"link_id": [7], "count": [1000], "group": HOSTILE})))
    (ax,) = figure.axes
    assert list(ax.lines[0].get_xydata()[0]) == [1000, 1200]
    count, flow = ax.collections[0].get_paths()[0].vertices.T
    assert (2 * (flow - count) ** 2)[count > 0] == pytest.approx((25 * (flow + count))[count > 0])


def test_a_scatter_needs_counts():
    with pytest.raises(tca.InputError, match="no traffic counts"):
        counts_figure(street())
