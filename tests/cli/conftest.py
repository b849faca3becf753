from typing import NamedTuple

import pytest

from traffic_ca.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run `traffic-ca` in this process: cli("assign", links, demand, "--out", folder)."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Outcome(ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def two_roads(tmp_path):
    """Links and demand files: 300 trips, and the times 10 + 0.1v on a and 20 + 0.1v on b."""
    links, demand = tmp_path / "input" / "links.csv", tmp_path / "input" / "demand.csv"
    links.parent.mkdir()
    links.write_text(
        "link_id,from_node,to_node,free_flow_time,capacity,alpha,beta,length,toll\n"
        "a,1,2,10,100,1,1,3,0\n"
        "b,1,2,20,200,1,1,1,0\n"
    )
    demand.write_text("origin,destination,trips\n1,2,300\n")
    return links, demand
