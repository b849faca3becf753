"""A hash of everything that a kernel is made of.

Numba copies into a kernel's machine code the functions that it calls and the constants that it reads.
So the hash starts from the kernel's bytecode and follows every global name in it, into any file. It
takes values as they are in memory, which covers imported and derived constants. Comments, docstrings,
line numbers and file dates play no part.

It cannot see what Numba finds in its own registries: the body of an `@overload` or a `@lower_builtin`.
Write an `inlined` function or an intrinsic instead.
"""

import dis
import sys
from enum import EnumMeta
from functools import cache
from hashlib import sha256
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

_LIBRARIES = sys.stdlib_module_names | {"llvmlite", "numba", "numpy"}
"""Packages whose version stands for their code."""

_VERSIONS = (sys.version, llvmlite.__version__, numba.__version__, np.__version__)
_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]


def fingerprint(value: Any) -> str:
    """Sixteen hex digits that change whenever the value, or anything that it refers to, does."""
    return sha256(repr((_VERSIONS, _Contents().of(value))).encode()).hexdigest()[:16]


class _Contents:
    """Spells values out as nested lists of text, which are the same in every process."""

    def __init__(self) -> None:
        self.seen: set[Any] = set()

    def of(self, value: Any) -> Any:
        match value:
            case None | int() | float() | str() | bytes():
                return repr(value)
            case tuple() | list():
                return [self.of(type(value)), *map(self.of, value)]
            case set() | frozenset():
                return [self.of(item) for item in sorted(value, key=repr)]
            case dict():
                return [self.of(item) for item in value.items()]
            case np.ndarray() | np.generic():
                return [repr(value.dtype), value.shape, value.strides, sha256(value.tobytes()).hexdigest()]
            case numba.types.Type():
                return [value.name, self.of(value.key)]  # the key of a NamedTuple's type holds its class
            case CodeType():
                return self._code(value)
            case ModuleType():
                return value.__name__
            case _ if callable(value) and hasattr(value, "__qualname__"):
                return self._definition(value)
            case _ if hasattr(value, "__dict__") and not _in_library(type(value).__module__):
                return [self.of(type(value)), self.of(vars(value))]
        return repr(value)  # if this holds an address, the kernel is compiled in every run, which is safe

    def _definition(self, value: Any) -> Any:
        """A function or class: its name, and at its first mention its contents."""
        module = getattr(value, "__module__", None) or "builtins"
        name = f"{module}.{value.__qualname__}"
        if _in_library(module) or value in self.seen:
            return name
        self.seen.add(value)
        if isinstance(value, FunctionType):
            return [name, self._function(value)]
        if isinstance(value, EnumMeta):
            return [name, self.of({key: member.value for key, member in vars(value)["_member_map_"].items()})]
        if isinstance(value, type) and not issubclass(value, tuple):
            members = {key: member for key, member in vars(value).items() if not key.startswith("__")}
            return [name, self.of(value.__bases__), self.of(members)]
        # A NamedTuple has the first two of these. A kernel, inlined function or intrinsic has the rest.
        parts = "_fields", "_field_defaults", "__wrapped__", "targetoptions", "locals"
        return [name, *(self.of(getattr(value, part, None)) for part in parts)]

    def _function(self, function: FunctionType) -> Any:
        global_names, all_names = _names(function.__code__)
        used = [function.__globals__.get(name) for name in global_names]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        opened = set()
        for value in used:  # the list grows, to follow `package.module.CONSTANT`
            if isinstance(value, ModuleType) and not _in_library(value.__name__) and value not in opened:
                opened.add(value)
                used += [vars(value)[name] for name in all_names if name in vars(value)]
        code = self._code(function.__code__, function.__doc__)
        return [code, self.of([function.__defaults__, function.__kwdefaults__, used])]

    def _code(self, code: CodeType, docstring: str | None = None) -> Any:
        constants = [None if constant is docstring else constant for constant in code.co_consts]
        return [code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames, self.of(constants)]


def _in_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


@cache
def _names(code: CodeType) -> tuple[list[str], list[str]]:
    """The global names that code and its inner functions read; and those with the attributes' names."""
    if len(code.co_names) <= 128:  # each index fits in a byte, and this is many times faster than `dis`
        steps = zip(code.co_code[::2], code.co_code[1::2], strict=True)
        global_names = {code.co_names[index >> 1] for opcode, index in steps if opcode == _LOAD_GLOBAL}
    else:
        global_names = {step.argval for step in dis.get_instructions(code) if step.opcode == _LOAD_GLOBAL}
    all_names = set(code.co_names)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            global_names.update(_names(inner)[0])
            all_names.update(_names(inner)[1])
    return sorted(global_names), sorted(all_names)
