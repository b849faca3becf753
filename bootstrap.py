"""Set up traffic-ca in .venv, then solve the `example` town, run each `test`, or build the `docs` site.

`lowest` runs a quick part of the tests on the oldest libraries that pyproject.toml allows, in .venv-lowest.
Needs only Python 3.11 or later. Once installed, all but `lowest` work offline.
"""

import ast
import os
import re
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
LOWEST = ROOT / ".venv-lowest"
PINS = f"{LOWEST.name}/pins.txt"
INTERPRETER = "Scripts/python.exe" if os.name == "nt" else "bin/python"
PYTEST = "-m", "pytest", "--quiet", "--numprocesses=auto", "--dist=loadfile"

EXAMPLE = [
    "run scenarios/today.toml scenarios/bridge-closed.toml --out runs",
    "diff runs/today runs/bridge-closed --out runs/closure --background networks/town/river.geojson",
]


def python(*arguments: str, environment: Path = ENVIRONMENT) -> None:
    if status := subprocess.call([environment / INTERPRETER, *arguments], cwd=ROOT):
        sys.exit(status)


def install(extras: str) -> None:
    """Unless the same requirements are installed already."""
    stamp, wanted = ENVIRONMENT / f"installed{extras}", (ROOT / "pyproject.toml").read_bytes()
    if not (ENVIRONMENT / INTERPRETER).exists():
        venv.create(ENVIRONMENT, with_pip=True)
    if not stamp.exists() or stamp.read_bytes() != wanted:
        print("Installing traffic-ca in .venv ...", file=sys.stderr)
        python("-m", "pip", "install", "--quiet", "--editable", f".{extras}")
        stamp.write_bytes(wanted)


def install_lowest() -> None:
    """Have uv pin what users install to its lower bounds, and add the newest test tools that fit."""
    if not (LOWEST / INTERPRETER).exists():
        venv.create(LOWEST, with_pip=True)
    print("Installing the lowest versions in .venv-lowest ...", file=sys.stderr)
    python("-m", "pip", "install", "--quiet", "uv", environment=LOWEST)
    share_pips_settings()
    (ROOT / PINS).unlink(missing_ok=True)  # or uv would keep its versions
    for command in (
        f"compile pyproject.toml --extra=cluster --resolution=lowest-direct --only-binary=:all: -o {PINS}",
        f"install --editable=.[test] --constraints={PINS}",
    ):
        python("-m", "uv", "--quiet", "pip", *command.split(), f"--python={LOWEST}", environment=LOWEST)


def share_pips_settings() -> None:
    """Tell uv of the index and the certificates that pip is set up with, unless it has its own."""
    command = [LOWEST / INTERPRETER, "-m", "pip", "config", "list"]
    listing = subprocess.run(command, capture_output=True, text=True).stdout
    for key, variable in ("index-url", "UV_DEFAULT_INDEX"), ("cert", "SSL_CERT_FILE"):
        for section in ":env:", "install", "global":
            if found := re.search(rf"^{section}\.{key}=(.*)", listing, re.MULTILINE):
                os.environ.setdefault(variable, ast.literal_eval(found[1]))


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and slow the other tests
    if sys.argv[1:] == ["example"]:
        install("")
        for command in EXAMPLE:
            python("-m", "traffic_ca", *command.split())
    elif sys.argv[1:2] == ["test"]:
        install("[test]")
        python(*PYTEST, *sys.argv[2:])
    elif sys.argv[1:2] == ["lowest"]:
        install_lowest()
        os.environ["NUMBA_CACHE_DIR"] = str(LOWEST / "kernels")
        python(*PYTEST, *(sys.argv[2:] or ["@tests/lowest.txt"]), environment=LOWEST)
    elif sys.argv[1:] == ["docs"]:
        install("[docs]")
        python("-m", "sphinx", "--quiet", "--fresh-env", "--fail-on-warning", "--conf-dir=docs", ".", "site")
        print("Open site/index.html")
    else:
        sys.exit("Usage: python3 bootstrap.py example | docs | test [pytest's arguments] | lowest [the same]")
