"""What a page says, as text: its headline numbers and its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from traffic_ca.report.formatting import link_ids, link_names
from traffic_ca.tables.text import TEXT

MOST_ROWS = 10


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class PageTable:
    """A table on the page. Its first `text_columns` are flush left, and the others hold numbers."""

    title: str
    cells: pd.DataFrame
    """Text. In a table of links, the index is the row of the link."""
    text_columns: int = 1
    of_links: bool = False
    note: str = ""
    """Printed under the table."""


@dataclass(frozen=True)
class Part:
    """A part of the page under a heading of its own."""

    title: str
    lead: str
    tables: list[PageTable]
    plots: Mapping[str, str]
    """The title of each plot that belongs here, by its name."""


@dataclass(frozen=True)
class Content:
    title: str
    subtitle: str
    headlines: list[Headline]
    warnings: list[str]
    tables: list[PageTable]
    reading: Sequence[tuple[str, list[tuple[str, str]]]] = ()
    """How the input was read: see `reading_sections`."""
    parts: Sequence[Part] = ()


def distance_unit(summary: Mapping[str, Any]) -> str:
    return f"vehicle-{summary['length_unit']}" if summary["length_unit"] else "vehicles × length"


def link_table(title: str, links: pd.DataFrame, rank: pd.Series, columns: Mapping[str, str]) -> PageTable:
    """The links that rank highest, with these columns under these headings."""
    top = links.loc[rank[links.index].dropna().nlargest(MOST_ROWS).index]
    cells = {"Link": link_ids(top), "Nodes": top.from_node.astype(TEXT) + " → " + top.to_node.astype(TEXT)}
    if (names := link_names(top)).ne("").any():
        cells["Name"] = names
    text_columns = len(cells) + ("status" in columns.values())
    for heading, column in columns.items():
        signed = column.endswith("_change")
        cells[heading] = top[column] if column == "status" else _aligned(top[column], signed)
    return PageTable(title, pd.DataFrame(cells), text_columns, of_links=True)


def capacity_notes(links: pd.DataFrame) -> list[str]:
    """A warning if every capacity is 1, as in models that fold it into the delay function's alpha."""
    if not (links["capacity"] == 1).all():
        return []
    return ["Every capacity is 1, so volume over capacity is just the flow, and does not show congestion."]


def _aligned(values: pd.Series, signed: bool) -> pd.Series:
    """Format a column with equal decimals: at most two, and enough for three digits in the largest."""
    decimals = sum(not values.abs().max() >= limit for limit in (10, 100)) if values.any() else 0
    text = values.map(f"{{:{'+' * signed},.{decimals}f}}".format, na_action="ignore")
    return text.astype(TEXT).str.replace("-", "−").fillna("–")
