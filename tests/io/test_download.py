"""Downloads, from a server on loopback that each test sets up."""

import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from traffic_ca import InputError, assign, read_demand, read_network
from traffic_ca.io import catalogue
from traffic_ca.io.download import download

NETWORK = b"""<NUMBER OF ZONES> 2
<NUMBER OF NODES> 2
<FIRST THRU NODE> 1
<NUMBER OF LINKS> 2
<END OF METADATA>
1 2 100 1 10 1 1 0 5 1 ;
1 2 200 1 20 1 1 0 0 1 ;
"""
TRIPS = b"<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 300\n<END OF METADATA>\nOrigin 1\n2 : 300;\nOrigin 2\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        body = self.server.files.get(self.path)
        if body is None:
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: self.server.cut_at])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr("readme.txt", "Trips")
        zipped.writestr("inner/trips.txt", TRIPS)
    packed = archive.getvalue()
    files = {
        "network": ("two_net.tntp", "sha256:" + hashlib.sha256(NETWORK).hexdigest()),
        "demand": (
            "two_trips.tntp.zip",
            "git:" + hashlib.sha1(b"blob %d\0" % len(packed) + packed).hexdigest(),
        ),
    }
    monkeypatch.setattr(
        catalogue, "entries", lambda: (catalogue.Entry("TwoRoads", files, {"toll_weight": 1}),)
    )
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {"/TwoRoads/two_net.tntp": NETWORK, "/TwoRoads/two_trips.tntp.zip": packed}
        server.asked, server.cut_at = [], None
        monkeypatch.setenv("TRAFFIC_CA_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("TRAFFIC_CA_CACHE", str(tmp_path / "cache"))
        monkeypatch.delenv("TRAFFIC_CA_DATA", raising=False)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def cached(tmp_path):
    return sorted(path.name for path in (tmp_path / "cache").rglob("*") if path.is_file())


def test_good_files_are_downloaded_once_and_then_found_by_name(server):
    download("tworoads")
    download("TwoRoads")
    found = catalogue.find("TwoRoads")
    assert (found.network.read_bytes(), found.demand.read_bytes()) == (NETWORK, TRIPS)
    assert len(server.asked) == 2


def test_a_downloaded_name_is_solved_with_its_published_weight():
    download("TwoRoads")
    result = assign(read_network("TwoRoads"), read_demand("TwoRoads"), gap=1e-10)
    assert list(result.links["flow"]) == pytest.approx([175, 125])  # a toll worth 5 minutes moves 25 trips


def test_a_damaged_file_in_the_cache_is_downloaded_again():
    path = download("TwoRoads") / "two_net.tntp"
    path.write_bytes(NETWORK[:-9])
    download("TwoRoads")
    assert path.read_bytes() == NETWORK


def test_a_corrupt_file_is_discarded_and_the_name_stays_unusable(server, tmp_path):
    server.files["/TwoRoads/two_net.tntp"] = NETWORK.replace(b"100", b"900")
    with pytest.raises(InputError, match="does not match its checksum"):
        download("TwoRoads")
    assert "two_net.tntp" not in cached(tmp_path)
    with pytest.raises(InputError, match="not on this machine"):
        catalogue.find("TwoRoads")


def test_a_cut_connection_leaves_nothing_and_the_next_try_succeeds(server, tmp_path):
    server.cut_at = 20
    with pytest.raises(InputError, match="cut short"):
        download("TwoRoads")
    assert cached(tmp_path) == []
    server.cut_at = None
    assert (download("TwoRoads") / "two_net.tntp").read_bytes() == NETWORK


def test_a_missing_file_gives_the_status(server):
    server.files.clear()
    with pytest.raises(InputError, match="404"):
        download("TwoRoads")


def test_offline_the_message_says_where_to_put_the_files(server, tmp_path):
    server.shutdown()
    server.server_close()
    with pytest.raises(InputError, match=r"could not be reached.*two_net\.tntp, two_trips\.tntp ") as error:
        download("TwoRoads")
    assert str(tmp_path / "cache/TwoRoads") in str(error.value)


def test_files_under_the_data_folder_are_not_downloaded(server, tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    folder = download("TwoRoads").rename(tmp_path / "data/TwoRoads")
    monkeypatch.setenv("TRAFFIC_CA_DATA", str(tmp_path / "data"))
    server.asked.clear()
    assert (download("TwoRoads"), server.asked) == (folder, [])


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'TwoRoads'"):
        download("TwoRods")
