"""The API reference is whole: each public name documents its parameters and what it returns."""

import inspect
import re

import pytest

from traffic_ca import ca


def public(name):
    exported = getattr(ca, name)
    methods = inspect.getmembers(exported, inspect.isfunction) if inspect.isclass(exported) else []
    return [exported, *(method for key, method in methods if not key.startswith("_"))]


@pytest.mark.parametrize("name", ca.__all__)
def test_parameters_and_results_are_documented(name):
    for item in public(name):
        text = inspect.getdoc(item)
        listed = ", ".join(re.findall(r"^([\w, ]+) : ", text, re.MULTILINE)).split(", ")
        parameters = [key for key in inspect.signature(item).parameters if key != "self"]
        assert [key for key in listed if key] == parameters, item
        assert inspect.isclass(item) or "Returns\n-------" in text, item
