"""Record a release's fixtures: `python -m tests.releases.record COMMIT`, with that commit installed.

It writes COMMIT/ beside this file: the public surface, a copy of study/, and what the commands make of it.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.releases.surface import surface

HOME = Path(__file__).resolve().parent

FILES = "study/links.csv study/cars.csv --nodes study/nodes.csv"
COMMANDS = [
    f"assign {FILES} --crs EPSG:32631 --gap 1e-10 --skims --select-link 4 --out runs/assigned",
    f"compare {FILES} --methods truncated-newton,biconjugate-frank-wolfe --gap 1e-4 --out race",
    "diff runs/route-based runs/edits --out diffs/edits",
    "diff runs/assigned runs/classes --out diffs/classes",
]


def record(folder):
    shutil.copytree(HOME / "study", folder / "study")
    (folder / "surface.json").write_text(json.dumps(surface(), indent=1) + "\n", encoding="utf-8")
    scenarios = " ".join(f"study/{file.name}" for file in sorted((folder / "study").glob("*.toml")))
    for command in [f"run {scenarios} --out runs", *COMMANDS]:
        subprocess.run([sys.executable, "-m", "traffic_ca", *command.split()], cwd=folder, check=True)
    for summary in folder.rglob("summary.json"):
        make_paths_relative(summary, folder)
    for page in list(folder.rglob("report.html")):  # nothing reads it, and it is mostly a copy of our scripts
        page.unlink()


def make_paths_relative(summary, folder):
    """A run names its scenario's files in full. Relative names let it be repeated from any checkout."""
    relative = Path(os.path.relpath(folder, summary.parent.parent)).as_posix()
    summary.write_bytes(summary.read_bytes().replace(folder.as_posix().encode(), relative.encode()))


if __name__ == "__main__":
    if len(sys.argv) != 2 or (HOME / sys.argv[1]).exists():
        sys.exit("Usage: python -m tests.releases.record COMMIT. A release is recorded only once.")
    record(HOME / sys.argv[1])
