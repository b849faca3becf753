"""The public surface of the installed traffic-ca, as JSON can hold it."""

import dataclasses
import inspect
from typing import get_args

import typer.main
from pydantic import BaseModel

import traffic_ca
from traffic_ca.cli import program
from traffic_ca.scenario.schema import ScenarioFile


def surface():
    return {
        "names": {
            f"{module.__name__}.{name}": described(getattr(module, name))
            for module in (traffic_ca, traffic_ca.ca)
            for name in sorted(module.__all__)
        },
        "commands": commands(),
        "scenario_keys": sorted(set(scenario_keys(ScenarioFile))),
    }


def described(value):
    """A function's parameters; or a class's, with its members and its public bases."""
    if not inspect.isclass(value):
        return {"parameters": parameters(value)}
    names = {name for base in value.__mro__ if is_ours(base) for name in vars(base)}
    names |= {name for base in value.__mro__ if is_ours(base) for name in inspect.get_annotations(base)}
    if dataclasses.is_dataclass(value):
        names |= {field.name for field in dataclasses.fields(value)}
    public = sorted(name for name in names if not name.startswith("_") or name == "__call__")
    return {
        "parameters": parameters(value),
        "members": {name: parameters(getattr(value, name, None)) for name in public},
        "bases": sorted(base.__name__ for base in value.__mro__[1:-1] if is_public(base)),
    }


def is_ours(kind):
    return kind.__module__.startswith("traffic_ca")


def is_public(kind):
    return kind.__module__ == "builtins" or kind.__name__ in [*traffic_ca.__all__, *traffic_ca.ca.__all__]


def parameters(function):
    """By name, in order: "kind", or "kind = default". None for what cannot be called."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    return {
        name: each.kind.name.lower() + ("" if each.default is each.empty else f" = {shown(each.default)}")
        for name, each in signature.parameters.items()
    }


def shown(default):
    return repr(default) if isinstance(default, str | int | float | tuple | None) else "..."


def commands():
    """For each command, its arguments in order, and its flags with what each takes."""
    whole = typer.main.get_command(program())
    return {
        name: {
            "arguments": [takes(each) for each in command.params if each.param_type_name == "argument"],
            "flags": {
                flag: takes(each)
                for each in command.params
                if each.param_type_name == "option"
                for flag in [*each.opts, *each.secondary_opts]
            },
        }
        for name, command in {"": whole, **whole.commands}.items()
    }


def takes(parameter):
    if getattr(parameter, "is_flag", False):
        return "nothing"
    values = "values" if parameter.multiple or parameter.nargs == -1 else "value"
    return f"required {values}" if parameter.required else values


def scenario_keys(kind, table=""):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for key, field in kind.model_fields.items():
            yield table + key
            yield from scenario_keys(field.annotation, f"{table}{key}.")
    for member in get_args(kind):
        yield from scenario_keys(member, table)
