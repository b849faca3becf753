"""One matrix as text: full ($V), a cell on each line ($O), or an origin's cells on each line ($E).

After the format's letter, M says that a mode's number comes first, and N that no period and factor follow.
The cells may be followed by `$NAMES`, with each zone's number and name.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from traffic_ca.demand.matrix import TripList
from traffic_ca.errors import InputError, shown
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.matrices import NumberReader, cells_by_origin, listed_trips, square_trips
from traffic_ca.io.parts import DemandParts
from traffic_ca.io.visum.tables import data_lines, first_line
from traffic_ca.options.advice import setting

_KIND = re.compile(r"\$([VOES])([MNR]*)\s*(;.*)?", re.IGNORECASE)
_KIND_LINE = re.compile(r"^[ \t]*\$.*", re.MULTILINE)
_NAMES = re.compile(r"^[ \t]*\$NAME", re.MULTILINE | re.IGNORECASE)
_NAMED_ZONE = re.compile(r"^[ \t]*([0-9]{1,15})\b", re.MULTILINE)

Numbers = tuple[np.ndarray, np.ndarray, np.ndarray]  # the numbers, how many each line has, and its place


def is_matrix(file: InputFile) -> bool:
    return file.path.is_file() and bool(_KIND.fullmatch(first_line(file.text)))


def read_matrix(file: InputFile) -> DemandParts:
    """The cells times the file's factor."""
    kind = _KIND.fullmatch(first_line(file.text).upper())
    assert kind is not None
    if kind[1] == "S":
        raise InputError(f"{file.name} is a Visum matrix in the $S format. Save it in the $V or $O format.")
    named: list[float] = []
    values, counts, places = map(np.concatenate, zip(*_numbers(file, named), strict=True))
    skipped = ("M" in kind[2]) + 3 * ("N" not in kind[2])
    lines = int(np.searchsorted(counts[:5].cumsum(), skipped, "right"))
    if counts[:lines].sum() != skipped or (lines and counts[lines - 1] != 1):
        raise InputError(
            f"{file.name} lacks the lines with its period and its factor, such as 7.00 8.00 and 1.00, "
            "or has other values on them."
        )
    start, end, factor = (0.0, 0.0, 1.0) if "N" in kind[2] else values[skipped - 3 : skipped].tolist()
    if not 0 < factor < np.inf:
        raise InputError(f"{file.name} line {places[lines - 1]}: the factor is {shown(factor)}. Use 1.00.")
    values, counts, places = values[skipped:], counts[lines:], places[lines:]
    if kind[1] == "V":
        trips = _full(file, values)
    else:
        trips = listed_trips(file, [cells_by_origin(file.name, values, counts, places)], named)
    with np.errstate(over="ignore"):
        volume = trips.volume * factor
    return DemandParts(replace(trips, volume=volume, warnings=_period_warning(file, start, end)))


def _numbers(file: InputFile, named: list[float]) -> Iterator[Numbers]:
    """The numbers before `$NAMES`, a piece at a time. The zones after it are added to `named`."""
    read, has_ended, has_begun = NumberReader(file), False, False
    for line, piece in file.text.pieces():
        if not has_begun:
            piece, has_begun = (_KIND_LINE.sub("", piece, count=1), not piece.isspace())
        end = 0 if has_ended else names.start() if (names := _NAMES.search(piece)) else len(piece)
        has_ended = end < len(piece)
        named += map(float, _NAMED_ZONE.findall(piece, end))
        lines, places = data_lines(line, piece[:end])
        yield *read(lines, places), places


def _full(file: InputFile, values: np.ndarray) -> TripList:
    """The trips of a $V matrix, whose `values` are the number of zones, their list, and all cells."""
    size = int(values[0]) if len(values) and 0 < values[0] < len(values) else 0
    if not size or size != values[0] or len(values) != 1 + size + size**2:
        raise InputError(
            f"{file.name} says that it has {shown(values[0]) if len(values) else 'no'} zones, but "
            f"{max(len(values) - 1, 0):,} numbers follow. It needs the zones, and a cell for each pair."
        )
    zones = values[1 : 1 + size]
    return square_trips(file, zones, zones, values[1 + size :].reshape(size, size))


def _period_warning(file: InputFile, start: float, end: float) -> tuple[str, ...]:
    """A warning if the matrix's period is not one hour. In its times, 7.30 is half past seven."""
    hours = end // 1 - start // 1 + (end % 1 - start % 1) / 0.6 if 0 <= start < end < 1e6 else 1.0
    if abs(hours - 1) < 0.001:
        return ()
    return (
        f"{file.name} is for the time from {start:.2f} to {end:.2f}, which is not used. If the capacities "
        f"are for one hour, the run needs {setting('period_hours', float(f'{hours:.4g}'))}.",
    )
