"""The record of how one table was read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self


@dataclass(frozen=True)
class TableReading:
    """Which column played each role, in what unit and by what rule, and which columns played none."""

    columns: Mapping[str, str]
    unused: tuple[str, ...] = ()
    units: Mapping[str, str | None] = field(default_factory=dict)
    rules: Mapping[str, str] = field(default_factory=dict)
    order: tuple[str, ...] = ()  # of the roles in the record; any others follow

    @classmethod
    def of(cls, found: Mapping[str, Any], headings: Iterable[Any]) -> Self:
        """From the heading that was `found` for each role, and all the table's headings."""
        used = set(found.values())
        unused = tuple(str(name) for name in headings if name not in used)
        return cls({role: str(name) for role, name in found.items()}, unused)

    def as_record(self) -> dict[str, Any]:
        """As summary.json holds it. A role with a rule but no column is worked out from others."""
        roles = {
            role: {
                "column": self.columns.get(role),
                "unit": self.units.get(role),
                "rule": self.rules.get(role),
            }
            for role in dict.fromkeys([*self.order, *self.columns, *self.rules])
            if role in self.columns or role in self.rules
        }
        return {"columns": roles, "unused_columns": list(self.unused)}
