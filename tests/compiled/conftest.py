"""A small package of kernels in a temporary folder, which tests edit and run afresh."""

import importlib
import os
import sys

import numba
import platformdirs
import pytest

SOURCES = {
    "__init__": "",
    "settings": """
import numpy as np
BASE = 1
DERIVED = 2 * BASE
TOLLS = np.array([0, 3])
SHIFT = 4
FAR = 5
""",
    "shapes": "from typing import NamedTuple\nclass Link(NamedTuple):\n    time: int\n    length: int\n",
    "pieces": '''
from numba import int64
from traffic_ca.compiled import inlined, intrinsic, kernel
from toy.settings import SHIFT, TOLLS

def emit(context):
    return context.get_constant(int64, SHIFT)

@intrinsic
def shift(_):
    def generate(context, builder, signature, values):
        return emit(context)
    return int64(), generate

@inlined
def piece(extra=6):
    """A docstring."""
    return 7 + extra + shift()

def toll():
    return TOLLS[1] + 8

toll = kernel(toll, fastmath=False)
UNUSED = 9
''',
    "main": """
import toy.settings
from traffic_ca.compiled import kernel
from toy.pieces import piece, toll
from toy.settings import DERIVED
from toy.shapes import Link

@kernel
def cost(link):
    return link.time + piece() + toll() + DERIVED + toy.settings.FAR

def run():
    return cost(Link(100, 200)), not cost.stats.cache_hits
""",
    "small": """
from traffic_ca.compiled import kernel

@kernel
def double(x):
    return 2 * x if x not in {7, 8} else 0

def run(x=21):
    return double(x), not double.stats.cache_hits
""",
}


class Toy:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "__pycache__"
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, module, old, new):
        """Change a file, but not its date."""
        file = self.folder / f"{module}.py"
        text, before = file.read_text(), file.stat()
        assert old in text
        file.write_text(text.replace(old, new))
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))

    def run(self, module, *arguments):
        """Import the package anew. Gives the kernel's answer, and whether it had to be compiled."""
        importlib.invalidate_caches()
        try:
            return importlib.import_module(f"toy.{module}").run(*arguments)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
                del sys.modules[name]

    def files(self):
        return sorted(self.cache.iterdir())


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "user")
    return Toy(tmp_path / "toy")
