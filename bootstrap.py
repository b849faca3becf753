"""Set up traffic-ca in .venv, then solve the `example` town, run each `test`, or build the `docs` site.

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
    elif sys.argv[1:] == ["docs"]:
        install("[docs]")
        python("-m", "sphinx", "--quiet", "--fresh-env", "--fail-on-warning", "--conf-dir=docs", ".", "site")
        print("Open site/index.html")
    else:
        sys.exit("Usage: python3 bootstrap.py example | test [pytest's arguments] | docs")
