from tests.scenario import studies
from traffic_ca import read_result


def test_flags_change_the_criteria(cli, two_roads, tmp_path):
    (tmp_path / "counts.csv").write_text("link_id,count,screenline\na,190,x\nb,100,x\n")  # 200 and 100 pass
    arguments = ["assign", *two_roads, "--counts", tmp_path / "counts.csv", "--out", tmp_path / "run"]
    assert "1 of 1 pass" in cli(*arguments).out
    assert (
        "0 of 1 pass" in cli(*arguments, "--screenline-tolerance", "0.03", "--volume-groups", "150,180").out
    )
    assert [each["from"] for each in read_result(tmp_path / "run").summary["counts"]["volume_groups"]] == [
        0,
        180,
    ]


def test_a_scenario_changes_the_criteria(cli, tmp_path):
    study = studies.two_roads(tmp_path)
    study.write("counts.csv", "link_id,count\na,190\nb,100\n")
    keys = "outputs.counts = 'counts.csv'\noutputs.criteria = { max_geh = 0.5, low_flow_tolerance = 5 }"
    assert "not met: 50.0% of counts pass" in cli("run", study.change(keys), "--out", study.out).out


def test_criteria_without_counts_are_pointed_out(cli, two_roads, tmp_path):
    assert "no effect" in cli("assign", *two_roads, "--max-geh", "4", "--out", tmp_path / "run").err
