"""TNTP trips: "Origin 1" followed by "destination : trips;" entries.

The file is taken a piece at a time, so that memory holds only the pairs that have trips.
"""

import re
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation

import numpy as np
import pandas as pd

from traffic_ca.demand.matrix import TRIPS_ADVICE, TripList, are_not_trips
from traffic_ca.errors import shown
from traffic_ca.io.files import opening
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.text import Text
from traffic_ca.io.parts import DemandParts
from traffic_ca.io.tntp.header import Header, whole_numbers
from traffic_ca.io.tntp.tokens import Tokens, tokens_of
from traffic_ca.tables import numbers
from traffic_ca.tables.faults import MOST_OF_A_KIND, Faults, Source
from traffic_ca.tables.limits import MOST_PAIRS, MOST_ZONES, check_size
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT


@dataclass
class _Progress:
    """What has been read so far."""

    zones: pd.Index = field(default_factory=lambda: pd.Index([], dtype=np.int64))  # in order of appearance
    zone_lines: list[np.ndarray] = field(default_factory=list)
    pairs: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = field(default_factory=list)
    origins: list[int] = field(default_factory=list)
    entries: list[int] = field(default_factory=list)  # how many each origin has, zeros included
    last_destination: int = 0
    ends_in_entry: bool = False  # the last entry lacks the semicolon that the others have

    def note_zones(self, ids: np.ndarray, lines: np.ndarray) -> None:
        unseen = self.zones.get_indexer(ids) < 0
        if unseen.any():
            order = np.argsort(lines[unseen], kind="stable")
            new, first = np.unique(ids[unseen][order], return_index=True)
            self.zone_lines.append(lines[unseen][order][first])
            self.zones = self.zones.append(pd.Index(new))

    def note_pairs(
        self, origins: np.ndarray, block: np.ndarray, destinations: np.ndarray, volume: np.ndarray
    ) -> None:
        """Keep the entries with trips. `block` is each one's origin from 1, or 0 for one carried over."""
        carried = self.origins[-1:] or [-1]
        origin = self.zones.get_indexer(np.append(carried, origins)).astype(np.int32)[block]
        kept = volume > 0
        destination = self.zones.get_indexer(destinations[kept]).astype(np.int32)
        self.pairs.append((origin[kept], destination, volume[kept]))
        counts = np.bincount(block, minlength=len(origins) + 1).tolist()
        self.entries[-1:] = [count + counts[0] for count in self.entries[-1:]] + counts[1:]
        self.origins += origins.tolist()
        if len(destinations):
            self.last_destination = destinations[-1]


def read_demand(file: InputFile) -> DemandParts:
    """The trips, with any weights that the header states."""
    return DemandParts(_read_trips(file.text, file.options.get("decimal")))


def _read_trips(text: Text, decimal: str | None) -> TripList:
    faults, progress = Faults(), _Progress()
    header = Header.of(text, faults)
    zone_count = header.number("NUMBER OF ZONES", faults, whole=True)
    check_size(f"The header of {text.name}", zone_count or 0, MOST_ZONES, "zones")
    weights = [header.number(tag, faults) for tag in ("TOLL FACTOR", "DISTANCE FACTOR")]
    if decimal is None and "," in text.head:
        values = re.findall(r":[ \t]*([0-9.,]*[0-9])", text.head)
        decimal = numbers.decimal_mark(pd.Series(values, dtype=TEXT))
    for tokens in tokens_of(header.body()):
        progress.ends_in_entry = tokens.is_unfinished
        _read_entries(text.name, tokens, decimal, progress, faults)
        check_size(text.name, len(progress.zones), MOST_ZONES, "zones or more")
        check_size(text.name, sum(len(part[2]) for part in progress.pairs), MOST_PAIRS, "pairs or more")
        if len(faults.found) > MOST_OF_A_KIND:
            break
    empty = (np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
    origin, destination, volume = map(np.concatenate, zip(empty, *progress.pairs, strict=True))
    progress.pairs.clear()
    if not faults.found:
        _compare_total(header, volume, zone_count, progress, faults)
    faults.stop_if_any()
    order = progress.zones.argsort()
    rank = np.argsort(order).astype(np.int32)
    lines = np.concatenate([np.zeros(0, int), *progress.zone_lines])[order]
    warnings = (*text.warnings, *faults.warnings[:5])
    source = Source(text.name, lines, "line")
    zones, checksums = progress.zones[order], opening.checksums(text.path)
    return TripList(zones, rank[origin], rank[destination], volume, source, warnings, checksums, *weights)


def _sound_entries(name: str, tokens: Tokens, faults: Faults) -> tuple[np.ndarray, np.ndarray]:
    """Where the colons and the words "origin" are. Lines with a word out of place are faults instead."""
    colons, marks, lines = tokens.find(":"), tokens.find("origin"), tokens.lines
    # Each word must belong to exactly one "origin N" or "N : N". `uses` counts that, padded at both ends.
    uses = np.zeros(len(lines) + 2, np.int8)
    for at in (colons, colons + 1, colons + 2, marks + 1, marks + 2):
        uses[at] += 1
    misplaced = uses[1:-1] != 1
    misplaced[:1] |= uses[0] > 0
    misplaced[-1:] |= uses[-1] > 0
    if not misplaced.any():
        return colons, marks
    faults.each(
        misplaced & ~pd.Index(np.where(misplaced, lines, 0)).duplicated(),
        lambda at: (
            f"{name} line {lines[at]}: the entry at {shown(tokens.words[at].as_py())} is incomplete or cut "
            'short. Write "Origin 1", and entries such as "2 : 100.0;".'
        ),
    )
    sound = ~np.isin(lines, lines[misplaced]) & ~np.append(misplaced[1:], uses[-1] > 0)
    return colons[sound[colons]], marks[sound[marks]]


def _read_entries(
    name: str, tokens: Tokens, decimal: str | None, progress: _Progress, faults: Faults
) -> None:
    lines, known_faults = tokens.lines, len(faults.found)
    colons, marks = _sound_entries(name, tokens, faults)
    has_origin = progress.origins or (len(marks) and len(colons) and marks[0] < colons[0])
    if len(colons) and not has_origin and len(faults.found) == known_faults:
        faults.add(f'{name} line {lines[colons[0]]}: trips come before the first "Origin" line.')
        progress.origins.append(-1)  # so that it is said once

    def table(**columns: np.ndarray) -> Table:
        frame = pd.DataFrame({role: pd.array(tokens.words.take(at), TEXT) for role, at in columns.items()})
        return Table(frame, Source(name, lines[next(iter(columns.values()))], "line"), decimal)

    entries = table(trips=colons + 1, destination=colons - 1)
    destinations = whole_numbers(entries, "destination", faults)
    volume = entries.numbers("trips", faults)
    entries.refuse(are_not_trips(volume), "trips", TRIPS_ADVICE, faults)
    origins = whole_numbers(table(origin=marks + 1), "origin", faults)
    if faults.found:
        progress.origins += origins.tolist()
        return
    progress.note_zones(np.append(origins, destinations), lines[np.append(marks, colons)])
    progress.note_pairs(origins, np.searchsorted(marks, colons), destinations, volume)


def _compare_total(
    header: Header, volume: np.ndarray, zone_count: float | None, progress: _Progress, faults: Faults
) -> None:
    """Compare the trips with <TOTAL OD FLOW>. A difference is a warning, or a fault if the file is cut."""
    name, stated = header.text.name, header.number("TOTAL OD FLOW", faults)
    with np.errstate(over="ignore"):
        total = volume.sum()
    if stated is None:
        if progress.ends_in_entry:
            faults.warnings.append(f"{name} ends without a semicolon. Check that it is not cut short.")
        return
    if abs(total - stated) <= max(1e-6 * stated, _rounding(header.tags["TOTAL OD FLOW"][0])):
        return
    both = f"{name} has {total:,.10g} trips, but its header says {stated:,.10g}"
    if total < stated and (stop := _early_stop(zone_count, progress)):
        faults.add(
            f"{both}, and it stops {stop}. The file may be cut short. "
            "If trips were removed on purpose, correct <TOTAL OD FLOW>."
        )
    else:
        faults.warnings.append(f"{both}. The trips are used as listed.")


def _rounding(number: str) -> float:
    """Half of the last digit that a header gives."""
    try:
        return 0.5 * 10.0 ** min(int(Decimal(number).as_tuple().exponent), 300)
    except (InvalidOperation, OverflowError):
        return 0.0


def _early_stop(zone_count: float | None, progress: _Progress) -> str | None:
    """Where the file stops, in words, if it looks cut short."""
    if not progress.origins:
        return "before the first origin"
    last, highest = max(progress.origins), progress.zones.max()
    count = zone_count or highest
    are_numbered_from_one = highest <= count
    if (last if are_numbered_from_one else len(set(progress.origins))) < count:
        return f"at origin {progress.origins[-1]} of {count:,.0f} zones"
    *earlier, final = progress.entries
    is_short = len(set(earlier)) == 1 and final < earlier[0] > 2
    is_short = is_short and (final == 0 or progress.last_destination < highest)
    return "in the middle of the last origin" if is_short or progress.ends_in_entry else None
