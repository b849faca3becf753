"""Faults that the model or a reader finds, told in terms of the scenario that led to them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from traffic_ca.errors import InputError

_FLAG = re.compile(r"(?<= )--(no-)?([a-z]+(?:-[a-z]+)*)")


@contextmanager
def blaming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        faults = (replace(fault, message=f"{place}: {with_key(fault.message)}") for fault in error.faults)
        raise InputError(*faults) from None


def with_key(message: str) -> str:
    """A message that names a flag of `assign` as its way out also gets the key that stands for it."""
    if not (flag := _FLAG.search(message)):
        return message
    key = "columns" if flag[2] == "column" else flag[2].replace("-", "_")
    return f"{message} In a scenario file, that is `{key}{' = false' if flag[1] else ''}`."
