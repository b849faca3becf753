"""A series of edits gives what the same edits give one at a time, faults included."""

import random

import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from traffic_ca.network.edit_series import EditSeries
from traffic_ca.network.network import before_edits

LINKS = pd.DataFrame({
    "link_id": [1, 2, 3, 4, 5, 6],
    "from_node": [1, 2, 3, 1, 2, 4],
    "to_node": [2, 3, 4, 3, 4, 1],
    "free_flow_time": [1.0, 2.0, 3.0, 4.0, 5.0, 0.0],
    "capacity": [100.0, 200.0, 300.0, 400.0, 500.0, 0.0],
    "length": [1.0, 1.0, 2.0, 2.0, 3.0, 3.0],
    "storeys": [1, 1, 2, 2, 3, 3],
    "name": ["High St", "High St", "Quay", "007", None, "Quay"],
})  # fmt: skip
VARIANTS = {
    "plain": LINKS,
    "two-way": LINKS.assign(two_way=[1, 0, 1, 0, 0, 0]),
    "modes": LINKS.assign(allowed_uses=["auto", "auto,bike", "bike", "auto", "auto", "auto"]),
    "text ids": LINKS.assign(link_id=["1", "2", "3", "4", "a", "b"]),
}


def random_edit(rng):
    """Mostly a sound edit. One choice in about twelve is odd or faulty."""

    def pick(usual, odd):
        return rng.choice(odd if rng.random() < 0.08 else usual)

    def link():
        ends = {end: pick([1, 2, 3, 4, rng.randint(5, 30)], ["x", 2.0]) for end in ("from_node", "to_node")}
        more = [{}, {"length": 2}, {"toll": 1.5, "storeys": 4}, {"name": "New"}, {"direction": -1}]
        more += [{"link_id": rng.choice([1, 2, 8, 40, "c", "d"])}]
        odd = [{"capacity": 0}, {"closed": True}, {"storeys": 1.5}, {"lenght": 1}, {"allowed_uses": "bike"}]
        return ends | {"free_flow_time": 2, "capacity": 50} | pick(more, odd)

    keys = {"link_id": rng.randint(1, 8)}, {"link_id": [1, 3]}, {"from_node": 1, "to_node": rng.randint(2, 3)}
    where = pick(
        [*keys, {"name": rng.choice(["Quay", "New"])}, {"storeys": 2}, {}],
        [{"link_id": [1, 99]}, {"link_id": "2"}, {"name": 7}, {"capacity": 100}, {"link_id": True}, {"x": 1}],
    )
    values = pick(
        [{"capacity": 900}, {"toll": rng.choice([0, -1])}, {"name": "New"}, {"storeys": 2, "alpha": 1}],
        [{"capacity": 0}, {"length": -1}, {"storeys": 0.5}, {"name": 3}, {"to_node": 1}, {"beta": "a"}, {}],
    )
    factors = pick(
        [{"capacity": 1.1}, {"free_flow_time": 0.7, "length": 3}],
        [{"capacity": 0}, {"storeys": 2}, {"name": 2}, {"length": -1}],
    )
    usual = [{"set": values}, {"scale": factors}, {"close": True}, {"set": values, "scale": factors}]
    adds = [{"add": link()}, {"add": [link(), link()]}]
    odd = [{"where": where, "close": False}, {"turn": {"via_node": 2}, "close": True}, {"where": where}]
    return pick([*({"where": where} | change for change in usual), *adds], odd)


def assert_same(found, expected):
    for table in "links", "nodes":
        pd.testing.assert_frame_equal(getattr(found, table), getattr(expected, table), check_exact=True)
    assert np.array_equal([found.tail, found.head], [expected.tail, expected.head])
    assert (found.warnings, found.notes, found.given) == (expected.warnings, expected.notes, expected.given)
    assert found._modes.overruled == expected._modes.overruled
    assert found.turns is expected.turns or found.turns.equals(expected.turns)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_series_equals_its_edits_one_at_a_time(variant, seed=0):
    rng, network = random.Random(f"{variant} {seed}"), tca.Network(VARIANTS[variant])
    edits = [random_edit(rng) for _ in range(25)]
    series = EditSeries(network, edits)
    for edit in edits:
        try:
            before, network = network, network.edit(**edit)
        except tca.InputError as error:
            with pytest.raises(tca.InputError) as raised:
                series.apply(edit)
            assert raised.value.faults == error.faults
        else:
            rows = np.flatnonzero(before.select(edit["where"])) if "where" in edit else []
            assert np.array_equal(series.apply(edit), rows)
    assert_same(series.network(), network)
    assert_same(before_edits(series.network()), before_edits(network))


def test_ordinary_edits_do_not_each_make_a_network(monkeypatch):
    edits = [
        {"add": {"from_node": 4, "to_node": 9, "free_flow_time": 1, "capacity": 10}},
        {"where": {"link_id": 7}, "scale": {"capacity": 3}},
        {"where": {"from_node": 1, "to_node": 3}, "close": True},
        {"where": {"name": "High St"}, "set": {"capacity": 50, "storeys": 9}},
    ]
    series = EditSeries(tca.Network(LINKS), edits)
    with monkeypatch.context() as patch:
        patch.delattr(tca.Network, "replace")
        assert [series.apply(edit).tolist() for edit in edits] == [[], [6], [3], [0, 1]]
    network = series.network()
    assert network.links["capacity"].tolist() == [50, 50, 300, 400, 500, 0, 30]
    assert np.flatnonzero(~network.is_open).tolist() == [3]
