import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.systems import linux, posix
from traffic_ca.errors import InputError
from traffic_ca.io.files import system
from traffic_ca.io.files.atomic import recover
from traffic_ca.io.files.manifest import MANIFEST, adding, check_writable, replacing

FIRST = {"links.csv": "first", "skims.omx": "first", "summary.json": "first"}
SECOND = {"links.csv": "second", "turns.csv": "second", "summary.json": "second"}


def write(folder, files, **options):
    with replacing(folder, **options) as staging:
        for name, text in files.items():
            (staging / name).write_text(text)


def content(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.fixture(params=["notes.txt", "maps/notes.txt"])
def notes(request):
    """A subfolder rules out the one-step swap, so these two cover both ways of replacing."""
    return {request.param: "mine"}


@pytest.fixture
def folder(tmp_path, notes):
    """An earlier run, with a file of the user's."""
    write(tmp_path / "run", FIRST)
    for name, text in notes.items():
        (tmp_path / "run" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "run" / name).write_text(text)
    return tmp_path / "run"


def test_a_new_folder_appears_only_when_it_is_whole(tmp_path):
    with replacing(tmp_path / "a" / "b") as staging:
        (staging / "links.csv").write_text("first")
        assert not (tmp_path / "a").exists()
    assert content(tmp_path) == {"a/b/links.csv": "first"}


def test_a_rerun_removes_stale_outputs_and_keeps_the_users_files(folder, notes):
    (folder / "report.html").write_text("of the first run")
    with adding(folder) as staging:
        (staging / "map.png").write_text("of the first run")
    folder.chmod(0o750)
    mode = folder.stat().st_mode
    write(folder, SECOND)
    assert content(folder) == SECOND | notes
    assert folder.stat().st_mode == mode
    assert list(folder.parent.iterdir()) == [folder]


def test_an_input_with_an_outputs_name_is_never_overwritten(tmp_path):
    (tmp_path / "links.csv").write_text("input")
    with pytest.raises(InputError, match=r"would overwrite links\.csv"):
        check_writable(tmp_path, names=FIRST)
    with pytest.raises(InputError, match=r"would overwrite links\.csv"):
        write(tmp_path, FIRST)
    assert content(tmp_path) == {"links.csv": "input"}


def test_a_users_file_in_a_run_is_not_taken_for_an_output(folder, notes):
    (folder / "turns.csv").write_text("my bans")
    write(folder, FIRST)
    with pytest.raises(InputError, match=r"turns\.csv"):
        write(folder, SECOND)
    assert content(folder) == FIRST | notes | {"turns.csv": "my bans"}


def test_one_kind_of_output_does_not_replace_another(folder, notes):
    with pytest.raises(InputError, match=r"links\.csv, summary\.json"):
        write(folder, SECOND, kind="diff")
    write(folder, {"cases.csv": "batch"}, kind="batch")
    write(folder, SECOND)
    assert content(folder) == SECOND | notes | {"cases.csv": "batch"}


def test_editable_output_becomes_the_users_once_edited(tmp_path):
    write(tmp_path, FIRST, kind="convert", editable=True)
    write(tmp_path, SECOND, kind="convert", editable=True)
    (tmp_path / "links.csv").write_text("edited")
    with pytest.raises(InputError, match=r"overwrite links\.csv,"):
        write(tmp_path, FIRST, kind="convert", editable=True)
    assert content(tmp_path) == SECOND | {"links.csv": "edited"}


def test_a_damaged_manifest_claims_nothing(folder):
    (folder / MANIFEST).write_text("[1, 2")
    with pytest.raises(InputError, match="would overwrite"):
        write(folder, SECOND)


@posix
def test_the_working_directory_and_a_linked_folder_stay_what_they_are(folder, notes, monkeypatch):
    monkeypatch.chdir(folder)
    write(".", SECOND)
    assert content(Path()) == SECOND | notes
    monkeypatch.chdir(folder.parent)
    Path("latest").symlink_to(folder)
    write("latest", FIRST)
    assert Path("latest").is_symlink()
    assert content(folder) == FIRST | notes


@pytest.mark.parametrize("name", ["file", "file/below", "x" * 300, "new/" + "x" * 300])
def test_a_place_that_cannot_be_a_folder_is_refused(tmp_path, name):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="Cannot write to"):
        check_writable(tmp_path / name)
    assert content(tmp_path) == {"file": "mine"}


def test_a_read_only_place_is_refused(tmp_path):
    tmp_path.chmod(0o500)
    if os.access(tmp_path, os.W_OK):
        pytest.skip("this user may write anywhere")
    with pytest.raises(InputError, match="Permission denied"):
        check_writable(tmp_path / "run")


@pytest.mark.parametrize(
    "error", [OSError(errno.ENOSPC, "full"), OSError("COMMIT failed: database or disk is full")]
)
def test_a_full_disk_leaves_the_earlier_run(folder, notes, error):
    with pytest.raises(OSError, match=r"Could not write .*run: No space left"), replacing(folder) as staging:
        (staging / "links.csv").write_text("half")
        raise error
    assert content(folder) == FIRST | notes
    assert list(folder.parent.iterdir()) == [folder]


def test_a_file_held_open_by_another_program_leaves_the_earlier_run(folder, notes, monkeypatch):
    rename = Path.rename

    def refuse(source, target):
        if source == folder / "links.csv" and target != source:  # it was opened after the check
            raise PermissionError(errno.EACCES, "in use", str(source))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", refuse)
    monkeypatch.setattr(system, "WINDOWS", True)
    monkeypatch.setattr(system, "PATIENCE_SECONDS", 0)
    with pytest.raises(PermissionError, match=r"Could not write links\.csv in"):
        write(folder, SECOND)
    assert content(folder) == FIRST | notes


DIE_AT_NTH_CHANGE = f"""
import itertools, os, sys
from traffic_ca.io.files.manifest import replacing

changes = itertools.count()
def die(event, _):
    if event in ("os.rename", "os.link", "os.remove", "os.mkdir") and next(changes) == int(sys.argv[2]):
        os._exit(9)

sys.addaudithook(die)
with replacing(sys.argv[1]) as staging:
    for name, text in {SECOND}.items():
        (staging / name).write_text(text)
"""


@linux
def test_a_kill_at_any_moment_leaves_one_whole_run(folder, notes):
    whole = [FIRST | notes, SECOND | notes]
    for moment in range(100):
        write(folder, FIRST)
        status = subprocess.run([sys.executable, "-c", DIE_AT_NTH_CHANGE, folder, str(moment)]).returncode
        assert content(folder) in whole or (
            "maps/notes.txt" in notes and not (folder / "summary.json").exists()
        )
        recover(folder)
        assert content(folder) in whole
        assert list(folder.parent.iterdir()) == [folder]
        if status == 0:
            break
    assert moment > 5
    assert content(folder) == SECOND | notes


def test_a_live_writer_is_not_mistaken_for_a_dead_one(folder, notes):
    with replacing(folder) as staging:
        (staging / "links.csv").write_text("slow")
        write(folder, SECOND)
    assert content(folder) == {"links.csv": "slow"} | notes
