"""Reading summary.json, so that a key which it lacks is an InputError wherever the key is wanted."""

import json
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from traffic_ca.errors import InputError


class _Table(dict[str, Any]):
    def __init__(self, file: Path, content: dict[str, Any]) -> None:
        super().__init__(content)
        self.file = file

    def __missing__(self, key: str) -> NoReturn:
        raise InputError(f"{self.file} is damaged: it lacks {key!r}. Restore it, or make the results again.")


def read_summary(file: Path) -> dict[str, Any]:
    return json.loads(file.read_bytes(), object_hook=partial(_Table, file))


def as_dict(summary: dict[str, Any]) -> dict[str, Any]:
    """A summary of ordinary dicts, to hand to the user."""
    return json.loads(json.dumps(summary))
