"""A kernel is compiled again when anything that it is made of changes, and only then."""

import numba
import numpy as np
import pytest

from traffic_ca.compiled.fingerprint import fingerprint

COST = 100 + (7 + 6 + 4) + (3 + 8) + 2 + 5
EDITS = {
    "the kernel": ("main", "link.time +", "link.time + 1 +", 1),
    "an inlined function": ("pieces", "return 7", "return 8", 1),
    "a default argument": ("pieces", "extra=6", "extra=7", 1),
    "a called kernel": ("pieces", "+ 8", "+ 9", 1),
    "its options": ("pieces", "fastmath=False", "fastmath=True", 0),
    "an intrinsic's helper": ("pieces", "int64, SHIFT", "int64, SHIFT + 1", 1),
    "a constant in an intrinsic": ("settings", "SHIFT = 4", "SHIFT = 5", 1),
    "a derived constant": ("settings", "BASE = 1", "BASE = 2", 2),
    "a constant array": ("settings", "[0, 3]", "[0, 4]", 1),
    "a module's attribute": ("settings", "FAR = 5", "FAR = 6", 1),
    "the order of fields": ("shapes", "time: int\n    length", "length: int\n    time", 100),
}


def test_each_edit_to_a_part_of_a_kernel_takes_effect(toy):
    expected = COST
    assert toy.run("main") == (expected, True)
    for part, (module, old, new, rise) in EDITS.items():
        toy.edit(module, old, new)
        expected += rise
        assert toy.run("main") == (expected, True), part
    assert toy.run("main") == (expected, False)


def test_other_edits_compile_nothing(toy):
    toy.run("main")
    toy.edit("pieces", "UNUSED = 9", "UNUSED = 10")
    toy.edit("pieces", "A docstring.", "Other words,\n    on two lines.")
    toy.edit("main", "@kernel", "# A comment.\n@kernel")
    toy.edit("small", "2 * x", "3 * x")
    (toy.folder / "settings.py").touch()
    assert toy.run("main") == (COST, False)


def test_code_without_bounds_checks_is_not_used_when_they_are_asked_for(toy, monkeypatch):
    toy.run("small")
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    assert toy.run("small") == (42, True)


@pytest.mark.parametrize("count", [1, 200])
def test_every_global_of_a_recursive_function_counts(count):
    names = {f"c{i}": i for i in range(count)}
    exec(f"def f(): return f() + {' + '.join(names)}", space := names | {"__name__": "toy"})
    before = fingerprint(space["f"])
    space[f"c{count - 1}"] = -1
    assert fingerprint(space["f"]) != before


def test_constants_that_are_equal_but_compile_differently_are_told_apart():
    values = [0, 0.0, -0.0, False, np.int32(0), np.float32(0), np.zeros(1), np.zeros((1, 1)), (0,), "0"]
    assert len(set(map(fingerprint, values))) == len(values)
