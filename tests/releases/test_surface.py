"""A program written against a release keeps working: no name, parameter, default, flag or key is lost."""

import copy
import json
from pathlib import Path

import pytest

from tests.releases.surface import surface

RECORDS = sorted(Path(__file__).parent.glob("*/surface.json"))


def losses(released, now):
    for name, then in released["names"].items():
        if name not in now["names"]:
            yield f"{name} is gone"
        else:
            yield from losses_of_name(name, then, now["names"][name])
    for name, then in released["commands"].items():
        command = now["commands"].get(name, {"arguments": [], "flags": {}})
        yield from (f"{name} {flag} is gone" for flag in then["flags"] if flag not in command["flags"])
        if any(map(asks_more, then["arguments"], command["arguments"])):
            yield f"{name} has other arguments"
        added = command["arguments"][len(then["arguments"]) :]
        if len(command["arguments"]) < len(then["arguments"]) or any("required" in each for each in added):
            yield f"{name} has another count of arguments"
        for flag, takes in command["flags"].items():
            if asks_more(then["flags"].get(flag, takes.removeprefix("required ")), takes):
                yield f"{name} {flag} takes {takes}"
    yield from (f"the key {key} is gone" for key in set(released["scenario_keys"]) - {*now["scenario_keys"]})


def asks_more(then, now):
    return now not in (then, then.removeprefix("required "))


def losses_of_name(name, then, now):
    yield from lost_parameters(name, then["parameters"], now["parameters"])
    yield from (f"{name} is no {base}" for base in then.get("bases", []) if base not in now.get("bases", []))
    for member, parameters in then.get("members", {}).items():
        if member not in now.get("members", {}):
            yield f"{name}.{member} is gone"
        else:
            yield from lost_parameters(f"{name}.{member}", parameters, now["members"][member])


def lost_parameters(name, then, now):
    """Each parameter keeps its default, and its position if it has one. A new one is optional."""
    if then is None:
        return
    now = now or {}
    for position, (parameter, how) in enumerate(then.items()):
        if how.startswith("var_"):
            kept = how in now.values() or any(each not in then for each in now)  # or they are spelled out
        else:
            is_in_place = how.startswith("keyword_only") or list(now)[position : position + 1] == [parameter]
            has_a_default_now = " = " not in how and now.get(parameter, "").startswith(how)
            kept = is_in_place and (now.get(parameter) == how or has_a_default_now)
        if not kept:
            yield f"{name}({parameter}) was {how}"
    for parameter, how in now.items():
        if parameter not in then and " = " not in how and not how.startswith("var_"):
            yield f"{name}({parameter}) is new, and required"


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.parent.name)
def test_nothing_that_was_released_is_lost(record):
    assert list(losses(json.loads(record.read_text(encoding="utf-8")), surface())) == []


@pytest.mark.parametrize(
    ("path", "value", "told"),
    [
        (["names", "traffic_ca.ca.Armijo"], None, "traffic_ca.ca.Armijo is gone"),
        (["names", "traffic_ca.Network", "members", "edit"], None, "traffic_ca.Network.edit is gone"),
        (["names", "traffic_ca.assign", "parameters", "skims"], None, "traffic_ca.assign(skims) was"),
        (["names", "traffic_ca.assign", "parameters", "gap"], "keyword_only = 0.1", "traffic_ca.assign(gap)"),
        (["names", "traffic_ca.diff", "parameters", "c"], "keyword_only", "traffic_ca.diff(c) is new"),
        (["commands", "assign", "flags", "--no-block-zones"], None, "assign --no-block-zones is gone"),
        (["commands", "assign", "flags", "--skims"], "value", "assign --skims takes value"),
        (["commands", "diff", "flags", "--new"], "required value", "diff --new takes required value"),
    ],
)
def test_a_loss_is_noticed(path, value, told):
    released = json.loads(RECORDS[0].read_text(encoding="utf-8"))
    changed = holder = copy.deepcopy(released)
    for key in path[:-1]:
        holder = holder[key]
    if value is None:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    (loss,) = losses(released, changed)
    assert loss.startswith(told)
