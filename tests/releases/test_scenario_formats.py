"""The files in scenario-format-1/ are never edited, and must give these flows for ever."""

from pathlib import Path

import pytest

import traffic_ca as tca

FROZEN = Path(__file__).parent / "scenario-format-1"
SWEPT = "sweep/growth=2+free_flow_time=10+capacity_factor=0.5"

# The flows on a and b, whose times are 10 + 0.1v and 20 + 0.1v before any change.
FLOWS = {
    "today": (200, 100),
    "classes": (125, 175),  # 10 + 0.1·125 + 15 = 20 + 0.1·175
    "delay": (400 / 3, 500 / 3),  # 10 + 0.2v and 20 + 0.1v
    "edits": (0, 100),  # 20 + 0.2v beside the added 20 + 0.1v
    "junctions": (250, 50),  # twice the capacities
    "linear": (166.6667, 66.6667),
    "logit": (179.8387, 120.1613),
    "power": (177.372, 77.372),
    "system": (325, 275),  # 10 + 0.2·325 = 20 + 0.2·275
    "turns": (175, 125),
    f"{SWEPT}+closed=none": (300, 300),
    f"{SWEPT}+closed=local": (0, 600),
}


def test_every_frozen_file_gives_its_flows(tmp_path):
    table = tca.run_batch(sorted(FROZEN.glob("*.toml")), tmp_path)
    assert dict(zip(table["case"], table["status"], strict=True)) == dict.fromkeys(FLOWS, "converged")
    for case, flows in FLOWS.items():
        assert tuple(tca.read_result(tmp_path / case).links["flow"][:2]) == pytest.approx(flows, abs=2e-3), (
            case
        )
