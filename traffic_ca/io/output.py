"""What `convert` hands to a format's writer: where its files go, and a place to say what is lost."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from traffic_ca.io.options import OPTIONS_IN_FILES
from traffic_ca.network.network import Network
from traffic_ca.options.advice import as_flag

_DEFAULTS = {"time_unit": "minutes", "period_hours": 1, "u_turns": "allow"}


@dataclass
class Output:
    """Where a writer puts its files, and what it has to say about them."""

    staging: Path  # where to write; the files move to `folder` once all are written
    folder: Path
    warnings: list[str]
    arguments: list[str] = field(default_factory=list)  # of the `assign` command that reads the files
    held: set[str] = field(default_factory=set)  # the network's options that the files state

    def argument(self, name: str, option: str | None = None) -> Path:
        """Where to write a file that the `assign` command must name, by its place or after an `option`."""
        self.arguments += [*([as_flag(option)] if option else []), str(self.folder / name)]
        return self.staging / name

    def lose(self, what: str) -> None:
        """Warn that the format cannot hold this."""
        self.warnings.append(f"The format cannot hold {what}.")


def options_of(network: Network) -> dict[str, Any]:
    """The network's options that are not at their defaults."""
    options = {name: getattr(network, name) for name in ("crs", *OPTIONS_IN_FILES)}
    return {name: value for name, value in options.items() if value and value != _DEFAULTS.get(name)}
