"""Set up traffic-ca in .venv, then `example` solves the example town and `test` runs the tests.

Needs only Python 3.11 or later. Once installed, it works offline.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

EXAMPLE = [
    "run scenarios/today.toml scenarios/bridge-closed.toml --out runs",
    "diff runs/today runs/bridge-closed --out runs/closure --background networks/town/river.geojson",
]


def python(*arguments: str) -> None:
    if status := subprocess.call([PYTHON, *arguments], cwd=ROOT):
        sys.exit(status)


def install(extras: str) -> None:
    """Unless the same requirements are installed already."""
    stamp, wanted = ENVIRONMENT / f"installed{extras}", (ROOT / "pyproject.toml").read_bytes()
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    if not stamp.exists() or stamp.read_bytes() != wanted:
        print("Installing traffic-ca in .venv ...", file=sys.stderr)
        python("-m", "pip", "install", "--quiet", "--editable", f".{extras}")
        stamp.write_bytes(wanted)


if __name__ == "__main__":
    if sys.argv[1:] == ["example"]:
        install("")
        for command in EXAMPLE:
            python("-m", "traffic_ca", *command.split())
    elif sys.argv[1:2] == ["test"]:
        install("[test]")
        python("-m", "pytest", "--quiet", "--numprocesses=auto", "--dist=loadfile", *sys.argv[2:])
    else:
        sys.exit("Usage: python3 bootstrap.py example | test [pytest's arguments]")
