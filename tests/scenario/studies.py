"""A folder with the two roads, in which tests write scenario files.

Links a and b run from node 1 to node 2, in 10 + 0.1v and 20 + 0.1v minutes. There are 300 trips.
"""

from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

TODAY = """
[network]
links = "links.csv"

[[classes]]
demand = "demand.csv"

[solver]
gap = 1e-12
"""


@dataclass(frozen=True)
class Study:
    folder: Path

    def write(self, name, text):
        file = self.folder / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(dedent(text).lstrip("\n"), encoding="utf-8")
        return file

    def change(self, text, name="case"):
        """A scenario over today.toml. Its text starts on line 2."""
        return self.write(f"{name}.toml", 'base = "today.toml"\n' + dedent(text).lstrip("\n"))

    def closing(self, links, name="closed"):
        return self.change(f"[[edits]]\nwhere = {{ link_id = {links!r} }}\nclose = true", name)

    @property
    def today(self):
        return self.folder / "today.toml"

    @property
    def out(self):
        return self.folder / "runs"


def two_roads(folder):
    study = Study(folder)
    study.write(
        "links.csv",
        """
        link_id,from_node,to_node,free_flow_time,capacity,alpha,beta,length,link_type,lanes
        a,1,2,10,100,1,1,3,local,1
        b,1,2,20,200,1,1,1,main,2
        """,
    )
    study.write("demand.csv", "origin,destination,trips\n1,2,300\n")
    study.write("today.toml", TODAY)
    return study
