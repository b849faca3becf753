"""Formatting numbers, link ids and street names for the page and the figures."""

import math
import re

import pandas as pd

from traffic_ca.tables.text import TEXT

NAME_COLUMNS = ("name", "street_name", "road_name", "link_name", "street", "road")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def number(value: float | None, *, signed: bool = False) -> str:
    """Format a number: whole from 100 up, and with three digits below that."""
    if value is None or pd.isna(value):
        return "–"
    value = round(value, 6)
    digits = f"{abs(value):,.0f}" if abs(value) >= 100 else f"{abs(value):.3g}"
    sign = "−" if value < 0 else "" if not signed else "+" if value > 0 else "±"
    return sign + digits


def formatted(value: float | None, form: str) -> str:
    """A number in a format such as ".1f", or a dash if there is none."""
    return "–" if value is None else format(value, form)


def round_down(value: float) -> float:
    """The nearest of 1, 2, 5, 10, 20, ... that is not above this positive value."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max((step for step in (2, 5) if step * power <= value), default=1)


def printable(text: object) -> str:
    """The text with spaces for control codes, which no font draws and SVG forbids."""
    return _UNPRINTABLE.sub(" ", str(text))


def link_names(links: pd.DataFrame) -> pd.Series:
    """Street names, from the first column that looks like them. "" where there is none."""
    columns = {str(column).lower(): column for column in links}
    for name in NAME_COLUMNS:
        if name in columns:
            return links[columns[name]].astype(TEXT).fillna("").map(printable).str.strip()
    return pd.Series("", links.index)


def scale_bar_unit(length_unit: str | None) -> tuple[str, float]:
    """The unit of a map's scale bar, and the metres in it."""
    return ("mi", 1609.344) if length_unit in ("mi", "ft") else ("km", 1000.0)


def link_ids(links: pd.DataFrame) -> pd.Series:
    """Each link's id as text, marked where it is the way back along a two-way link."""
    ids = links.link_id.astype(TEXT).fillna("–")
    return ids.mask(links["direction"] == -1, ids + " (−1)") if "direction" in links else ids
