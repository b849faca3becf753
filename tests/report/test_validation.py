from dataclasses import replace

import pandas as pd
import pytest
from matplotlib.colors import to_hex

from tests.report.samples import street, town
from traffic_ca.report.bands import LESS, MORE
from traffic_ca.report.page import render_page
from traffic_ca.report.validation_content import validation_parts
from traffic_ca.report.validation_figures import misfit_figure, validation_plots


def counted(east, west, **options):
    """The street, which carries 1,200 east and 300 west."""
    return street(
        counts=pd.DataFrame({"link_id": [7, 8], "count": [east, west], "screenline": "Gate"}), **options
    )


def tables(run):
    return {table.title: table.cells.to_numpy().tolist() for table in validation_parts(run)[0].tables}


def test_the_tables_give_the_verdicts():
    found = tables(counted(1000, 310))
    assert found["Screenlines"] == [["Gate", "2", "1,310", "1,500", "+14.5%", "5.1", "no"]]
    assert found["Criteria"][2:] == [
        ["Either of them", "50.0%", "over 85%", "no"],
        ["Screenlines within 5%", "0 of 1", "all", "no"],
    ]
    assert [row[0] for row in found["By volume group"]] == ["250 to 500", "1,000 to 2,500"]


def test_a_dot_s_area_is_the_misfit_and_its_colour_the_sign():
    dots = misfit_figure(counted(1000, 700)).axes[0].collections[-1]
    assert [to_hex(colour) for colour in dots.get_facecolors()] == [LESS, MORE]
    assert dots.get_sizes()[0] / dots.get_sizes()[1] == pytest.approx(400 / 200)
    assert dots.get_offsets()[0, 1] > dots.get_offsets()[1, 1]  # westbound traffic keeps to the north


def test_daily_counts_get_no_verdict():
    run = counted(20_000, 5_000)
    assert "counts may be daily" in run.warnings[-1]
    assert [row[0] for row in tables(run)["Criteria"]] == ["Screenlines within 5%"]
    assert b"hourly criteria are not applied" in render_page(run)


def test_a_run_saved_without_criteria_is_judged_by_the_default_ones():
    run = counted(1000, 310)
    fits = {key: run.summary["counts"][key] for key in ("period_hours", "all", "groups")}
    older = replace(run, counts=run.counts.loc[:, :"geh"], summary=run.summary | {"counts": fits})
    assert tables(older) == tables(run)


def test_only_a_run_with_counts_has_the_part():
    assert list(validation_plots(town())) == ["counts", "misfit", "trip_lengths"]
    assert (validation_parts(street()), validation_plots(street())) == ([], {})
