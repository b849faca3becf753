"""The tutorial runs as it is printed, and what it says of the results is true."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest

import traffic_ca as tca
from tests.scenario.test_docs import DOCS, blocks
from traffic_ca.cli import main

PAGE = (DOCS / "tutorial.md").read_text(encoding="utf-8")


def test_the_tutorial_leads_from_trip_ends_to_a_benefit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {}
    for language, file, text in blocks(PAGE):
        if file:
            Path(file).write_text(text)
        elif language == "python":
            exec(text, names)
        else:
            for program, *arguments in map(shlex.split, text.splitlines()):
                if program == "cd":
                    monkeypatch.chdir(*arguments)
                    continue
                with pytest.raises(SystemExit) as ending:
                    main(arguments)
                complaints = re.findall("(?:error|warning|doubt):.*", "".join(capsys.readouterr()))
                assert (program, ending.value.code, complaints) == ("traffic-ca", 0, [])

    for file in "runs/prior/report.html", "runs/base/report.html", "runs/benefit/report.html", "change.png":
        assert Path(file).stat().st_size > 5000
    prior, base = (tca.read_result(f"runs/{name}") for name in ("prior", "base"))
    assert (prior.summary["counts"]["passes"], base.summary["counts"]["passes"]) == (False, True)
    for name, line in prior.summary["counts"]["screenlines"].items():
        after = base.summary["counts"]["screenlines"][name]["percent_difference"]
        assert line["percent_difference"] < -10 and abs(after) < -line["percent_difference"] / 2

    estimation = base.summary["estimation"]
    fitted, held_out = (
        estimation[use]["before"]["percent_rmse"] - estimation[use]["after"]["percent_rmse"]
        for use in ("fitted", "held_out")
    )
    assert held_out < fitted / 2 and not estimation["changes"][0]["cells"]["passes"]
    assert base.links["name"][base.links["d_vehicle_time_d_capacity"].idxmin()] == "Old Bridge"

    change = tca.diff("runs/base", "runs/wider").summary
    stated = float(re.search(r"about ([\d,]+) vehicle-minutes", PAGE)[1].replace(",", ""))
    assert change["user_benefit"] == pytest.approx(stated, rel=0.1)
    assert change["user_benefit"] == pytest.approx(-change["vehicle_time_change"], rel=0.01)  # fixed trips
    assert change["user_benefit"] > 100 * change["user_benefit_noise"]
    assert names["links"].query("name == 'Old Bridge'")["flow"].sum() == 0
