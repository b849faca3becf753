"""Windows, by imitation: an open file cannot be moved or deleted, and paths are short."""

import errno
import os
import sys
from pathlib import Path

import pytest

from tests.io.files.test_folders import FIRST, SECOND, content, write
from tests.scenario.studies import two_roads
from traffic_ca import InputError, run_batch
from traffic_ca.io.files import atomic, system
from traffic_ca.io.files.manifest import adding, check_writable, replacing

pytestmark = pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")


@pytest.fixture(autouse=True)
def open_files(tmp_path, monkeypatch):
    """Put Windows's rules in force. The list holds the open files, and a test may add to it."""
    files, real = [], {name: getattr(Path, name) for name in ("open", "rename", "unlink", "mkdir")}

    def opened(path, *arguments, **options):
        files.append(real["open"](path, *arguments, **options))
        return files[-1]

    def refusing_if_open(name):
        def change(path, *arguments, **options):
            if any(not file.closed and Path(file.name).is_relative_to(path) for file in files):
                raise PermissionError(errno.EACCES, "It is being used by another process", str(path))
            return real[name](path, *arguments, **options)

        return change

    def mkdir(path, mode=0o777, *arguments, **options):
        assert mode != 0o700, "this mode makes a folder private, and every file that is made in it"
        if len(str(path.absolute())) > 247:
            raise FileNotFoundError(errno.ENOENT, "The filename or extension is too long", str(path))
        return real["mkdir"](path, mode, *arguments, **options)

    monkeypatch.setattr(system, "WINDOWS", True)
    monkeypatch.setattr(system, "PATIENCE_SECONDS", 0)
    monkeypatch.setitem(sys.modules, "fcntl", None)
    for name, imitation in ("open", opened), ("mkdir", mkdir):
        monkeypatch.setattr(Path, name, imitation)
    for name in "rename", "unlink":
        monkeypatch.setattr(Path, name, refusing_if_open(name))
    return files


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "run", FIRST)
    return tmp_path / "run"


def test_a_run_is_replaced_and_leaves_no_scratch(folder):
    write(folder, SECOND)
    assert content(folder.parent) == {f"run/{name}": text for name, text in SECOND.items()}
    assert not list(folder.parent.rglob(".traffic-ca-*"))


def test_a_file_that_excel_holds_is_refused_first_but_stops_no_report(folder):
    with (folder / "links.csv").open():
        with pytest.raises(InputError, match=r"Cannot replace links\.csv in .*another program"):
            check_writable(folder)
        with adding(folder) as staging:
            (staging / "report.html").write_text("page")
    assert content(folder) == FIRST | {"report.html": "page"}


def test_a_virus_scanner_is_waited_for(folder, monkeypatch):
    monkeypatch.setattr(system, "PATIENCE_SECONDS", 60)
    with replacing(folder) as staging:
        (staging / "links.csv").write_text("second")
        scanner = (staging / "links.csv").open()
        monkeypatch.setattr(system.time, "sleep", lambda _: scanner.close())
    assert content(folder) == {"links.csv": "second"}


def test_a_live_writers_scratch_stays(folder):
    with replacing(folder) as staging:
        (staging / "links.csv").write_text("slow")
        write(folder, SECOND)
    assert content(folder) == {"links.csv": "slow"}


def test_a_killed_writers_moves_are_undone_and_its_scratch_is_cleared(folder, monkeypatch):
    rename = system.rename

    def die_at_the_last_move(source, target):
        if source != target == folder / "summary.json":
            raise SystemExit
        rename(source, target)

    with monkeypatch.context() as killed, pytest.raises(SystemExit):
        killed.setattr(system, "rename", die_at_the_last_move)
        killed.setattr(atomic, "_discard", lambda *_: None)
        write(folder, SECOND)
    assert not (folder / "summary.json").exists()
    check_writable(folder)
    assert content(folder) == FIRST


def test_a_forbidden_folder_is_tried_only_once(tmp_path, monkeypatch):
    tries = []

    def forbid(path, *_, **__):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "mkdir", forbid)
    with pytest.raises(InputError, match="Access is denied"):
        check_writable(tmp_path / "run")
    assert len(tries) == 1


@pytest.mark.parametrize("name", ["CON", "nul.txt", "Com1", "aux .x", "run.", "run ", "8:30", "a?/run"])
def test_a_name_that_windows_reserves_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="Windows"):
        check_writable(tmp_path / name)


@pytest.mark.parametrize("name", ["console", "com10", "nul-2", ".run", "道" * 100])
def test_other_names_are_allowed(name):
    assert system.name_fault(name) is None


def test_a_path_that_leaves_no_room_for_the_files_is_refused(tmp_path):
    longest = "x" * system.room_for_name(tmp_path)
    for _ in range(2):  # the second time, the scratch folder is inside it
        with replacing(tmp_path / longest) as staging:
            assert len(str(staging / "links.gpkg-journal")) <= 259
            (staging / "links.csv").write_text("fits")
    with pytest.raises(InputError, match="limit of 259 characters"):
        check_writable(tmp_path / f"{longest}x")


def test_cases_get_names_that_fit_and_are_no_devices(tmp_path):
    study, long = two_roads(tmp_path), "x" * 190
    sweep = f'[[sweep]]\nname = "aux.type"\nwhere = {{}}\nset = "link_type"\nvalues = ["{long}1", "{long}2"]'
    table = run_batch(study.change(sweep), study.out)
    assert list(table["status"]) == ["converged"] * 2
    assert len(list(study.out.glob("case/_aux.type=x*/links.csv"))) == 2


def test_printed_commands_have_double_quotes():
    words = ["traffic-ca", "assign", r"C:\Models\links.csv", r"D:\My Town\a&b.csv", "O'Hare"]
    assert (
        system.command_line(words)
        == r'''traffic-ca assign C:\Models\links.csv "D:\My Town\a&b.csv" "O'Hare"'''
    )
