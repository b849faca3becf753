import pytest

from traffic_ca.io import download


@pytest.fixture(autouse=True)
def data_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(download, "_retrieve", lambda *_: pytest.fail("nothing is to be downloaded"))
    monkeypatch.setenv("TRAFFIC_CA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("TRAFFIC_CA_DATA", str(tmp_path))
    (tmp_path / "Munich").mkdir()
    (tmp_path / "Munich/munich_net.tntp").touch()
    return tmp_path


def test_the_list_says_what_is_here_and_on_what_terms(cli, data_folder):
    status, out, _ = cli("fetch")
    rows = dict(line.split(maxsplit=1) for line in out.splitlines() if line)
    assert (status, rows["SiouxFalls"], rows["Munich"]) == (
        0,
        "no",
        f"{data_folder / 'Munich'} (without demand)",
    )
    assert "academic research only" in out


def test_fetching_one_gives_its_folder_and_the_terms(cli, data_folder):
    (data_folder / "Munich/munich_trips.tntp").touch()
    status, out, _ = cli("fetch", "munich")
    assert status == 0
    assert "traffic-ca assign Munich" in out
    assert "academic research only" in out


def test_an_unknown_name_is_bad_usage(cli):
    status, _, err = cli("fetch", "SouixFalls")
    assert status == 2
    assert "Did you mean 'SiouxFalls'?" in err
