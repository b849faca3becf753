"""Finding a table's headings, under titles and above a row of units."""

import re
from collections.abc import Collection
from itertools import zip_longest
from statistics import median_high

from traffic_ca.tables.columns import is_usual, simple
from traffic_ca.tables.units import SIZES, find_unit

TOP = 60  # rows among which the headings are sought
_UNIT = re.compile(r"[-=:\u2013\u2014]+|[(\[].*[)\]]|(veh|pcu|pce)\b.*", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[0-9.,]*[0-9]")


def usual_names(cells: list[str], named: Collection[str]) -> int:
    """How many known column names a row has. It is 0 if there is only one, or if a cell is a number."""
    cells = cells[:200]
    count = len({simple(cell) for cell in cells if is_usual(cell) or simple(cell) in named})
    return count if count > 1 and not any(is_numeral(cell) for cell in cells) else 0


def find_headings(top: list[list[str]], named: Collection[str]) -> tuple[list[str], int]:
    """The headings among a file's first rows, with any units under them, and the last row that they take."""
    index = _heading_row(top, named)
    headings, below = top[index], top[index + 1 :]
    if below and all(len(cells) == len(headings) + 1 and cells[0] in headings for cells in below):
        headings = ["", *headings]  # a matrix with no corner cell, as R writes it
    if len(below) > 1 and _are_units(*below[:2]):
        units = zip_longest(headings, below[0][: len(headings)], fillvalue="")
        return [_with_unit(*pair) for pair in units], index + 1
    return headings, index


def _heading_row(top: list[list[str]], named: Collection[str]) -> int:
    """Above the data, the row with most known names, or else the first that is as wide as the data."""
    filled = [sum(map(bool, cells)) for cells in top]
    width = median_high(filled[len(top) // 2 :])
    numbers = [sum(is_numeral(cell) for cell in cells[:200]) for cells in top]
    end = next((row for row, count in enumerate(filled) if count >= width and numbers[row] > 1), len(top) - 1)
    known = [usual_names(cells, named) for cells in top[: end + 1]]
    if any(known):
        return known.index(max(known))
    wide = (
        row
        for row, count in enumerate(filled)
        if count >= width or (count == width - 1 > 1 and (not top[row][0] or numbers[row] == min(count, 200)))
    )
    return next(wide)


def _are_units(cells: list[str], data: list[str]) -> bool:
    """Whether the row under the headings gives their units, or only underlines them."""
    units = [
        cell
        for cell, value in zip(cells, data, strict=False)
        if _UNIT.fullmatch(cell[:40]) or (_known_unit(cell) and is_numeral(value))
    ]
    return 2 * len(units) > sum(map(bool, cells)) and not any(map(is_numeral, cells))


def is_numeral(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell[:40]))


def _known_unit(cell: str) -> bool:
    return any(find_unit(quantity, cell) for quantity in SIZES)


def _with_unit(heading: str, unit: str) -> str:
    """The heading with its unit, as in "length (km)", if the unit affects how the numbers are read."""
    matters = _known_unit(unit) or re.search("[0-9]|lane", unit)
    return f"{heading} ({unit.strip('()[]')})" if matters else heading
