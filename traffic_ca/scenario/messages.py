"""Faults that the model or a reader finds, told in terms of the scenario that led to them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from traffic_ca.errors import InputError
from traffic_ca.options.advice import as_key, written_as


@contextmanager
def faults_at(place: str) -> Iterator[None]:
    """Inside the `with` block, each fault starts with this place, and names options as scenario keys."""
    try:
        with written_as(as_key):
            yield
    except InputError as error:
        faults = (replace(fault, message=f"{place}: {fault.message}") for fault in error.faults)
        raise InputError(*faults) from None
