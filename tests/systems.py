"""Marks for tests that need something which not every system has."""

import os
import sys

import pytest

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, links, permissions or names")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
