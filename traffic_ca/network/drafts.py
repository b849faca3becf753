"""Telling the faults of a network together with those of the files that were read beside it."""

from collections.abc import Callable
from typing import Any

from traffic_ca.errors import Finding, InputError
from traffic_ca.network.network import FaultyNetwork, Network


def attempt(
    read: Callable[..., Network], *arguments: Any, **options: Any
) -> tuple[Network | None, tuple[Finding, ...]]:
    """The network as far as it could be read, and its faults."""
    try:
        return read(*arguments, **options), ()
    except InputError as error:
        return error.draft if isinstance(error, FaultyNetwork) else None, error.faults


def accepted(draft: Network | None, *faults: Finding) -> Network:
    """The draft, unless there are faults. The error then keeps it, so that they can be mapped."""
    if draft is None:
        raise InputError(*dict.fromkeys(faults))
    if faults:
        raise FaultyNetwork.of(draft, *dict.fromkeys(faults))
    return draft
