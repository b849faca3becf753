"""Reading on past a network's faults, so that one error can list them all."""

from collections.abc import Callable
from typing import Any

from traffic_ca.errors import Finding, InputError
from traffic_ca.network.network import FaultyNetwork, Network


def attempt(
    read: Callable[..., Network], *arguments: Any, **options: Any
) -> tuple[Network | None, tuple[Finding, ...]]:
    """Call a reader without raising. Returns the network as far as it could be read, and its faults.

    With `accepted`, this lets one error list the faults of a network and of the files beside it.
    """
    try:
        return read(*arguments, **options), ()
    except InputError as error:
        return error.draft if isinstance(error, FaultyNetwork) else None, error.faults


def accepted(draft: Network | None, *faults: Finding) -> Network:
    """Return the network that `attempt` gave, or raise all these faults together if there are any."""
    if draft is None:
        raise InputError(*dict.fromkeys(faults))
    if faults:
        raise FaultyNetwork.of(draft, *dict.fromkeys(faults))
    return draft
