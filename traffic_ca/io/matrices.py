"""What the readers of other tools' matrix files share: choosing a matrix, and from its cells to trips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from traffic_ca.demand.matrix import TRIPS_ADVICE, TripList, are_not_trips, filled_cells
from traffic_ca.errors import InputError, shown
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import checksums
from traffic_ca.io.files.text import words
from traffic_ca.options.advice import setting
from traffic_ca.tables import numbers
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.limits import MOST_PAIRS, MOST_ZONES, check_size
from traffic_ca.tables.text import TEXT

MOST_LISTED = 60  # matrices that a message names


def chosen_matrix(file: InputFile, matrices: Mapping[str, Sequence[str]]) -> str:
    """The key of the matrix that the option `matrix` names, by its key or another name; or the only one."""
    wanted = file.options.get("matrix")
    if not matrices:
        raise InputError(f"{file.name} holds no matrix of trips.")
    if wanted in matrices:
        return str(wanted)
    fitting = [
        key
        for key, names in matrices.items()
        if wanted is None or str(wanted).casefold() in (name.casefold() for name in (key, *names))
    ]
    if len(fitting) == 1:
        return fitting[0]
    keys = fitting or list(matrices)
    listed = ", ".join(
        f"{key} ({matrices[key][0][:50]})" if any(matrices[key][:1]) else key for key in keys[:MOST_LISTED]
    )
    problem = "has" if fitting else f"has no matrix {wanted!r}, but"
    raise InputError(
        f"{file.name} {problem} the matrices {listed}{', ...' * (len(keys) > MOST_LISTED)}. "
        f"Choose one, as in {setting('matrix', keys[0])}."
    )


@dataclass
class NumberReader:
    """Reads lines of numbers between blanks. The first that show a decimal mark settle it for the file."""

    file: InputFile
    decimal: str | None = None

    def __call__(self, lines: pa.Array, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers, in which a dash is 0, and how many each line has. `places` are the lines' numbers."""
        split = words(lines)
        counts = pc.list_value_length(split).to_numpy()
        cells = pd.Series(split.flatten(), dtype=TEXT).replace("-", "0")
        self.decimal = self.file.options.get("decimal") or self.decimal or numbers.decimal_mark(cells[:9999])
        values, bad = numbers.parse(cells, self.decimal or numbers.decimal_mark(cells) or ".")
        if bad.any():
            cell = int(bad.argmax())
            line = places[np.searchsorted(counts.cumsum(), cell, "right")]
            raise InputError(
                f"{self.file.name} line {line}: {shown(cells[cell])} is not a number. "
                f"Use one such as 1250{self.decimal or '.'}5."
            )
        return values, counts


def cells_by_origin(
    name: str, values: np.ndarray, counts: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The origin, destination, trips and line of each cell, from lines of an origin and further pairs."""
    if (faulty := (counts % 2 == 0) | (counts < 3)).any():
        raise InputError(
            f"{name} line {places[faulty.argmax()]} has {counts[faulty.argmax()]:,} numbers. "
            "It needs an origin, and then a destination and its trips."
        )
    first = counts.cumsum() - counts
    pairs = np.delete(values, first).reshape(-1, 2)
    return values[first].repeat(counts // 2), pairs[:, 0], pairs[:, 1], places.repeat(counts // 2)


def listed_trips(
    file: InputFile, cells: Sequence[Sequence[np.ndarray]], named: Sequence[float] = ()
) -> TripList:
    """The trips of some results of `cells_by_origin`. Zones that are `named` may have no trips."""
    columns = zip(*cells, [np.zeros(0, np.int32)] * 4, strict=True)
    origin, destination, volume, lines = map(np.concatenate, columns)
    check_size(file.name, len(volume), MOST_PAIRS, "pairs")
    faults = Faults()
    faults.each(
        are_not_trips(volume),
        lambda k: f"{file.name} line {lines[k]}: trips is {shown(volume[k])}. {TRIPS_ADVICE}",
    )
    faults.stop_if_any()
    zones = zone_numbers(file.name, np.unique(np.r_[pd.unique(origin), pd.unique(destination), named]))
    ends = [np.searchsorted(zones, end).astype(np.int32) for end in (origin, destination)]
    first_line = np.full(len(zones), lines.max(initial=1))
    for end in ends:
        np.minimum.at(first_line, end, lines)
    source = Source(file.name, first_line, "line")
    return TripList(pd.Index(zones), ends[0], ends[1], volume.astype(float), source, (), checksums(file.path))


def square_trips(file: InputFile, down: np.ndarray, across: np.ndarray, values: np.ndarray) -> TripList:
    """The trips of a full matrix, with these zone numbers down its side and across its top."""
    down, across, faults = zone_numbers(file.name, down), zone_numbers(file.name, across), Faults()
    rows, columns, volume = filled_cells(
        values, lambda i, j: f"{file.name} ({down[i]} → {across[j]})", faults
    )
    faults.stop_if_any()
    zones = pd.Index(pd.unique(np.r_[down, across]))
    destination = zones.get_indexer(across).astype(np.int32)[columns]
    return TripList(zones, rows, destination, volume, Source(file.name), (), checksums(file.path))


def zone_numbers(name: str, values: np.ndarray) -> np.ndarray:
    """The zones as integers, each once."""
    check_size(name, len(values), MOST_ZONES, "zones")
    if (faulty := ~(np.abs(values) < 1e15) | (values != np.floor(values))).any():
        raise InputError(f"{name} has the zone {shown(values[faulty][0])}. Use whole numbers.")
    if (again := pd.Index(values.astype(np.int64)).duplicated()).any():
        raise InputError(f"{name} lists the zone {shown(values[again][0])} twice. Give each its own number.")
    return values.astype(np.int64)
