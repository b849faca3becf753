"""The cache is never a reason to fail, and does not grow without end."""

import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest

from traffic_ca.compiled import cache_files, kernel

COMPILED, LOADED = (42, True), (42, False)


def test_a_damaged_file_is_compiled_again_and_mended(toy):
    toy.run("small", 21.0)
    other = toy.files()[0].read_bytes()
    toy.files()[0].unlink()
    toy.run("small")
    (file,) = toy.files()
    whole = file.read_bytes()
    garbled = whole[:400] + bytes(byte ^ 0x55 for byte in whole[400:900]) + whole[900:]  # still a pickle
    for damaged in b"", whole[:20], whole[:-1], bytes(len(whole)), garbled, other:
        file.write_bytes(damaged)
        assert [toy.run("small"), toy.run("small")] == [COMPILED, LOADED]


def test_an_intact_file_that_names_a_lost_module_is_compiled_again(toy):
    toy.run("small")
    (file,) = toy.files()
    content = b"clost_module\nLostClass\n."
    file.write_bytes(cache_files._checksum(file.name, content) + content)
    assert [toy.run("small"), toy.run("small")] == [COMPILED, LOADED]


def test_a_full_disk_leaves_no_part_of_a_file(toy, monkeypatch):
    def fill(path, content):
        path.write_text("the start")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert toy.run("small") == COMPILED
    assert toy.files() == []


@pytest.mark.parametrize("refused", ["mkdir", "write_bytes", "replace", "unlink", "iterdir", "read_bytes"])
def test_a_refusal_by_the_system_is_passed_over(toy, monkeypatch, refused):
    """Windows refuses to rename over a file that another process has open, or to remove it."""

    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Access is denied")

    toy.run("small")
    toy.edit("small", "2 * x", "3 * x")
    with monkeypatch.context() as patch:
        patch.setattr(Path, refused, refuse)
        assert toy.run("small") == (63, True)


def test_the_users_folder_stands_in_for_one_that_cannot_be_written(toy, tmp_path, monkeypatch):
    probes = []  # on Windows, `tempfile` all but hangs in such a folder
    monkeypatch.setattr(tempfile, "_get_candidate_names", lambda: probes.append(1))
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: probes.append(1))
    toy.cache.write_text("a file in the folder's place")
    assert [toy.run("small"), toy.run("small")] == [COMPILED, LOADED]
    assert len(list((tmp_path / "user").rglob("*.kernel"))) == 1
    assert probes == []


def test_a_chosen_folder_is_the_only_one_used(toy, tmp_path, monkeypatch):
    toy.run("small")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen"))
    assert [toy.run("small"), toy.run("small")] == [COMPILED, LOADED]
    assert len(list((tmp_path / "chosen").rglob("*.kernel"))) == 1


def test_stale_files_are_removed_and_others_kept(toy):
    toy.run("small")
    stale = ["small.double-4.py311.nbi", "small.double-4.py311.1.nbc", "lost.f-1.py311.nbi"]
    stale += ["lost.f.py311.0.0.kernel", "small.renamed.py311.0.0.kernel", "killed.kernel-part"]
    kept = ["main.cost.py311.0.0.kernel", "small.double.py299.0.0.kernel", "busy.kernel-part", "lost.pyc"]
    for name in stale + kept:
        (toy.cache / name).write_text("garbage")
    os.utime(toy.cache / "killed.kernel-part", (0, 0))
    toy.edit("small", "2 * x", "3 * x")
    assert toy.run("small") == (63, True)
    names = {file.name for file in toy.files()}
    assert names > set(kept)
    assert len(names) == len(kept) + 1


def test_a_kernel_keeps_a_file_for_each_type_of_argument_up_to_a_limit(toy, monkeypatch):
    monkeypatch.setattr(cache_files, "MOST_VARIANTS", 2)
    assert [toy.run("small", x) for x in (21, 21.0, 21, 21.0)] == [COMPILED, COMPILED, LOADED, LOADED]
    toy.run("small", True)
    assert len(toy.files()) == 2


def test_kernels_made_by_one_function_keep_their_own_constants():
    def times(factor):
        return kernel(lambda x: factor * x)

    assert [times(2)(1), times(3)(1)] == [2, 3]


def test_processes_that_start_together_all_answer_and_leave_a_cache_for_the_next(toy):
    command = [sys.executable, "-B", "-c", "import toy.main; print(toy.main.run()[0])"]
    path = os.pathsep.join([str(toy.folder.parent), str(Path(cache_files.__file__).parents[2]), *sys.path])
    environments = [os.environ | {"PYTHONPATH": path, "PYTHONHASHSEED": seed} for seed in "123"]
    started = [subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) for env in environments]
    assert [process.communicate()[0].strip() for process in started] == ["135"] * 3
    assert len(toy.files()) == 2
    assert toy.run("main") == (135, False)
