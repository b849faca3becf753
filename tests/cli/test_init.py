from pathlib import Path

from tests.systems import words_of

PROJECT = Path(__file__).parents[2]


def test_the_study_holds_every_scenario_and_the_networks_but_no_code(cli, tmp_path):
    status, out, _ = cli("init", tmp_path / "study")
    assert status == 0
    assert "traffic-ca run" in out
    written = {file.relative_to(tmp_path / "study") for file in (tmp_path / "study").rglob("*.*")}
    assert {file.relative_to(PROJECT) for file in PROJECT.glob("scenarios/*.toml")} <= written
    assert {Path("networks/town/links.csv"), Path("networks/town/river.geojson")} <= written
    assert not [file for file in written if file.suffix == ".py"]


def test_a_second_init_restores_what_is_missing_and_keeps_other_files(cli, tmp_path):
    cli("init", tmp_path)
    (tmp_path / "scenarios/toll.toml").unlink()
    (tmp_path / "scenarios/mine.toml").write_text("mine")
    assert cli("init", tmp_path).status == 0
    assert (tmp_path / "scenarios/toll.toml").exists()
    assert (tmp_path / "scenarios/mine.toml").read_text() == "mine"


def test_an_edited_example_is_never_overwritten(cli, tmp_path):
    (tmp_path / "scenarios").mkdir()
    (tmp_path / "scenarios/toll.toml").write_text("mine")
    status, _, err = cli("init", tmp_path)
    assert status == 2
    assert "scenarios/toll.toml" in err
    assert [file.read_text() for file in tmp_path.rglob("*.*")] == ["mine"]


def test_a_file_in_place_of_the_folder_is_refused(cli, tmp_path):
    (tmp_path / "study").touch()
    status, _, err = cli("init", tmp_path / "study")
    assert (status, "is a file" in err) == (2, True)


def test_the_commands_that_it_prints_end_in_a_report_with_the_river(cli, tmp_path, monkeypatch):
    lines = [words_of(line) for line in cli("init", tmp_path).out.splitlines() if line.startswith("  ")]
    monkeypatch.chdir(lines[0][1])
    assert [cli(*arguments).status for _, *arguments in lines[1:]] == [0, 0]
    assert '"areas":[[[' in Path("runs/closure/report.html").read_text("utf-8")
