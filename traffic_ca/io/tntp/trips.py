"""TNTP trips: "Origin 1" followed by "destination : trips;" entries.

The file is taken a piece at a time, so that memory holds only the pairs that have trips.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from traffic_ca.io import files
from traffic_ca.io.text import Text
from traffic_ca.io.tntp.header import Header, whole_numbers
from traffic_ca.model import numbers
from traffic_ca.model.faults import MOST_OF_A_KIND, Faults, Source, shown
from traffic_ca.model.limits import MOST_PAIRS, MOST_ZONES, check_size
from traffic_ca.model.pairs import TRIPS_ADVICE, Pairs, are_not_trips
from traffic_ca.model.table import Table

_ORIGIN = re.compile(rb"origin[ \t]*:?")
_OTHER_GAPS = re.compile(r",(?=\s)|(?<![0-9])[^\S\n ]|[^\S\n ](?![0-9]{3}\b)")  # not within 1 000
_GAPS = bytes(range(ord(" ") + 1)) + b";"
_GAPS_TO_SPACES = bytes.maketrans(b";", b" ")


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


def read_trips(text: Text, decimal: str | None) -> Pairs:
    faults, progress = Faults(), _Progress()
    header = Header.of(text, faults)
    zone_count = header.number("NUMBER OF ZONES", faults, whole=True)
    check_size(f"The header of {text.name}", zone_count or 0, MOST_ZONES, "zones")
    weights = [header.number(tag, faults) for tag in ("TOLL FACTOR", "DISTANCE FACTOR")]
    if decimal is None and "," in text.head:
        values = re.findall(r":[ \t]*([0-9.,]*[0-9])", text.head)
        decimal = numbers.decimal_mark(pd.Series(values, dtype="str"))
    for tokens, lines in _tokens(header, progress):
        _read_entries(
            Table(pd.DataFrame(), Source(text.name, word="line"), decimal), tokens, lines, progress, faults
        )
        check_size(text.name, len(progress.zones), MOST_ZONES, "zones or more")
        check_size(text.name, sum(len(part[2]) for part in progress.pairs), MOST_PAIRS, "pairs or more")
        if len(faults.found) > MOST_OF_A_KIND:
            break
    empty = (np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
    origin, destination, volume = (
        np.concatenate(parts) for parts in zip(empty, *progress.pairs, strict=True)
    )
    progress.pairs.clear()
    if not faults.found:
        _compare_total(header, volume, zone_count, progress, faults)
    faults.stop_if_any()
    order = progress.zones.argsort()
    rank = np.argsort(order).astype(np.int32)
    lines = np.concatenate([np.zeros(0, int), *progress.zone_lines])[order]
    warnings = (*text.warnings, *faults.warnings[:3])
    source = Source(text.name, lines, "line")
    checksums = files.checksums(text.path)
    return Pairs(
        progress.zones[order], rank[origin], rank[destination], volume, source, warnings, checksums, *weights
    )


def _tokens(header: Header, progress: _Progress) -> Iterator[tuple[pa.Array, np.ndarray]]:
    """Words and colons with their lines, in runs that do not end in the middle of an entry."""
    held, held_lines = pa.array([], pa.large_string()), np.zeros(0, int)
    has_semicolons = False
    for first, piece in header.body():
        if not piece or piece.isspace():
            continue
        has_semicolons = has_semicolons or ";" in piece
        progress.ends_in_entry = has_semicolons and piece[-1] not in "; \t\n"
        tokens, places = _split(first, piece)
        tokens, places = pa.concat_arrays([held, tokens]), np.append(held_lines, places)
        # The last entry may go on in the next piece, so it waits for it.
        tail = tokens[-4:].to_pylist()
        starts = [index - (word == ":") for index, word in enumerate(tail) if word in (":", "origin")]
        end = max(0, len(tokens) - len(tail) + starts[-1]) if starts else len(tokens)
        held, held_lines = tokens[end:], places[end:]
        yield tokens[:end], places[:end]
    yield held, held_lines


def _split(first: int, piece: str) -> tuple[pa.Array, np.ndarray]:
    """A piece's words and colons, and their lines. Masks over the bytes make no object for a word."""
    if "," in piece or not piece.isascii():
        piece = _OTHER_GAPS.sub(" ", piece)
    text = _ORIGIN.sub(b" origin ", piece.encode().lower() + b" ")
    letters = np.frombuffer(b" " + text.translate(_GAPS_TO_SPACES), np.uint8)
    solid, colon = letters > ord(" "), letters == ord(":")
    begins = solid[1:] & (~solid[:-1] | colon[1:] | colon[:-1])
    ends = solid[:-1] & (~solid[1:] | colon[1:] | colon[:-1])
    starts = np.flatnonzero(begins)
    offsets = np.append(0, np.cumsum(np.flatnonzero(ends) - starts))
    packed = pa.py_buffer(text.translate(None, _GAPS))
    tokens = pa.LargeStringArray.from_buffers(len(starts), pa.py_buffer(offsets), packed)
    before_line = np.searchsorted(starts, np.flatnonzero(letters[1:] == ord("\n")))
    counts = np.diff(before_line, prepend=0, append=len(starts))
    return tokens, np.repeat(first + np.arange(len(counts)), counts)


def _read_entries(
    blank: Table, tokens: pa.Array, lines: np.ndarray, progress: _Progress, faults: Faults
) -> None:
    colons, marks = (
        np.flatnonzero(pc.equal(tokens, word).to_numpy(zero_copy_only=False)) for word in (":", "origin")
    )
    # Each word belongs to exactly one "origin N" or "N : N". Any other is out of place.
    uses = np.zeros(len(tokens) + 2, np.int8)
    for at in (colons, colons + 1, colons + 2, marks + 1, marks + 2):
        uses[at] += 1
    misplaced = uses[1:-1] != 1
    if len(tokens):
        misplaced[0] |= uses[0] > 0
        misplaced[-1] |= uses[-1] > 0
    if len(colons) and not progress.origins and not (len(marks) and marks[0] < colons[0]):
        faults.add(f'{blank.source.name} line {lines[colons[0]]}: trips come before the first "Origin" line.')
        progress.origins, progress.entries = [-1], [0]
    if misplaced.any():
        faults.each(
            misplaced & ~pd.Index(np.where(misplaced, lines, 0)).duplicated(),
            lambda at: (
                f"{blank.source.name} line {lines[at]}: the entry at {shown(tokens[at].as_py())} is "
                'incomplete or cut short. Write "Origin 1", and entries such as "2 : 100.0;".'
            ),
        )
        sound = ~np.isin(lines, lines[misplaced]) & ~np.append(misplaced[1:], uses[-1] > 0)
        colons, marks = colons[sound[colons]], marks[sound[marks]]

    def table(**columns: np.ndarray) -> Table:
        frame = pd.DataFrame({name: pd.array(tokens.take(at), "str") for name, at in columns.items()})
        return replace(
            blank, frame=frame, source=replace(blank.source, lines=lines[next(iter(columns.values()))])
        )

    entries = table(trips=colons + 1, destination=colons - 1)
    destinations = whole_numbers(entries, "destination", faults)
    volume = entries.numbers("trips", faults)
    entries.refuse(are_not_trips(volume), "trips", TRIPS_ADVICE, faults)
    origins = whole_numbers(table(origin=marks + 1), "origin", faults)
    if faults.found:
        progress.origins += origins.tolist()
        return

    progress.note_zones(np.append(origins, destinations), lines[np.append(marks, colons)])
    block = np.searchsorted(marks, colons)  # 0 for the origin that an earlier piece began
    carried = progress.origins[-1:] or [-1]
    origin = progress.zones.get_indexer(np.append(carried, origins)).astype(np.int32)[block]
    kept = volume > 0
    destination = progress.zones.get_indexer(destinations[kept]).astype(np.int32)
    progress.pairs.append((origin[kept], destination, volume[kept]))
    counts = np.bincount(block, minlength=len(marks) + 1).tolist()
    progress.entries[-1:] = [count + counts[0] for count in progress.entries[-1:]] + counts[1:]
    progress.origins += origins.tolist()
    if len(destinations):
        progress.last_destination = destinations[-1]


def _compare_total(
    header: Header, volume: np.ndarray, zone_count: float | None, progress: _Progress, faults: Faults
) -> None:
    """Another total is a warning, as after an edit by hand, unless the file also stops early."""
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
    if not progress.origins:
        return "before the first origin"
    last, highest = max(progress.origins), progress.zones.max()
    are_numbered_from_one = highest <= (zone_count or highest)
    if (
        last < (zone_count or highest)
        if are_numbered_from_one
        else len(set(progress.origins)) < (zone_count or 0)
    ):
        return f"at origin {progress.origins[-1]} of {zone_count or highest:,.0f} zones"
    *earlier, final = progress.entries
    is_short = len(set(earlier)) == 1 and final < earlier[0] > 2
    is_short = is_short and (final == 0 or progress.last_destination < highest)
    return "in the middle of the last origin" if is_short or progress.ends_in_entry else None
