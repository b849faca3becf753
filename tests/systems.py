"""For tests that depend on the operating system."""

import os
import shlex
import sys

import pytest

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, links, permissions or names")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def words_of(command):
    """Split a printed command as this system's shell does. On Windows a backslash is no escape."""
    return shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
