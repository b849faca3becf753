"""The record of how the input was read, in words, for a page and for `check`."""

from collections.abc import Mapping
from typing import Any

MOST_NAMES = 30


def reading_sections(reading: Mapping[str, Any]) -> list[tuple[str, list[tuple[str, str]]]]:
    """A title for each table, and one for the whole, each with its subjects and what is said of them."""
    sections = [
        (f"{each['table'].capitalize()} from {each['file']}", _table(each)) for each in reading["tables"]
    ]
    links = f"{reading['open_links']:,} of {reading['links']:,} one-way links"
    if reading["closed_by_mode"]:
        links += f"; {reading['closed_by_mode']:,} are closed by their modes"
    zones = reading["zones"]
    passing = "routes may not pass through them" if zones["blocked"] else "routes may pass through them"
    whole = [
        ("open", links),
        (
            "zones",
            f"{zones['count']:,}, {zones['rule']}: {zones['ids']}; {passing}"
            if zones["count"]
            else zones["rule"],
        ),
        ("turn rules", f"{reading['turn_rules']:,}" if reading["turn_rules"] else ""),
        ("not read", _listed(reading["unused_files"])),
    ]
    sections.append(("The network", whole))
    return [(title, [row for row in rows if row[1]]) for title, rows in sections]


def _table(table: Mapping[str, Any]) -> list[tuple[str, str]]:
    rows = [(role, _use(**use)) for role, use in table["columns"].items()]
    if table["table"] == "demand":
        size = f"{table['trips']:,.10g} trips; OD pairs: {table['od_pairs']:,}; zones: {table['zones']:,}"
        rows += [("class", table["class"]), ("mode", table["mode"]), ("holds", size)]
    return [*rows, ("not used", _listed(table["unused_columns"]))]


def _use(column: str | None, unit: str | None, rule: str | None) -> str:
    named = f"{column}, in {unit}" if column and unit else column
    return ": ".join(filter(None, [named, rule if column or not unit else f"{rule}, in {unit}"]))


def _listed(names: list[str]) -> str:
    return ", ".join(names[:MOST_NAMES]) + (
        f" and {len(names) - MOST_NAMES:,} more" * (len(names) > MOST_NAMES)
    )
