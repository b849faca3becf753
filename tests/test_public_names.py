"""What `traffic_ca` and `traffic_ca.ca` export is documented, and is the same for Python and for mypy."""

import ast
import dataclasses
import inspect
import re
from functools import cached_property
from importlib import import_module

import pytest

import traffic_ca as tca
from tests.releases.surface import is_ours

EXPORTED = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (tca, tca.ca)
    for name in module.__all__
    if name != "ca"
}


def section(docstring, heading):
    """The text under a NumPy-style heading, or "" if there is none."""
    found = re.search(rf"^{heading}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)", docstring, re.MULTILINE | re.DOTALL)
    return found[1].strip() if found else ""


def described(docstring):
    """The names that have an entry, with a description, under Parameters or Attributes."""
    entries = section(docstring, "Parameters") + "\n" + section(docstring, "Attributes")
    return set(re.findall(r"\w+", " ".join(re.findall(r"^(\S[^:\n]*).*\n +\S", entries, re.MULTILINE))))


def gaps_in_function(name, function):
    docstring, signature = inspect.getdoc(function) or "", inspect.signature(function)
    if not docstring:
        yield f"{name} has no docstring"
    for parameter in signature.parameters:
        if parameter not in {"self", "cls", *described(docstring)} and not parameter.startswith("_"):
            yield f"{name} does not describe {parameter}"
    if signature.return_annotation not in (None, "None") and not section(docstring, "Returns"):
        yield f"{name} does not say what it returns"


def gaps_in_class(name, kind):
    docstring, bases = inspect.cleandoc(kind.__doc__ or ""), list(filter(is_ours, kind.__mro__))
    if not docstring or docstring.startswith(f"{kind.__name__}("):  # which is what a dataclass makes up
        yield f"{name} has no docstring"
    if dataclasses.is_dataclass(kind) or any("__init__" in vars(base) for base in bases):
        for parameter in inspect.signature(kind).parameters:
            if parameter not in described(docstring) and not parameter.startswith("_"):
                yield f"{name} does not describe {parameter}"
    for member in sorted({each for base in bases for each in vars(base) if not each.startswith("_")}):
        value = inspect.getattr_static(kind, member)
        if isinstance(value, property | cached_property):
            if not inspect.getdoc(value) and member not in described(docstring):
                yield f"{name}.{member} has no docstring"
        elif inspect.isroutine(value):
            yield from gaps_in_function(f"{name}.{member}", getattr(kind, member))


@pytest.mark.parametrize("name", EXPORTED)
def test_parameters_and_results_are_documented(name):
    gaps = gaps_in_class if inspect.isclass(EXPORTED[name]) else gaps_in_function
    assert list(gaps(name, EXPORTED[name])) == []


def test_what_a_docstring_leaves_out_is_noticed():
    def travel_time(flow, capacity, toll) -> float:
        """The time at this flow and capacity.

        Parameters
        ----------
        flow
            Vehicles.
        toll
        """

    assert list(gaps_in_function("f", travel_time)) == [
        "f does not describe capacity",
        "f does not describe toll",
        "f does not say what it returns",
    ]


def test_type_checkers_see_the_names_that_load_lazily():
    [block] = (node for node in ast.parse(inspect.getsource(tca)).body if isinstance(node, ast.If))
    imported = {
        alias.asname: getattr(import_module(statement.module), alias.name)
        for statement in block.body
        for alias in statement.names
    }
    assert imported == {name: getattr(tca, name) for name in tca.__all__}
