"""The largest input that is accepted. All are far above real use, and stop a runaway file early."""

from traffic_ca.errors import InputError

MOST_LINKS = 20_000_000
MOST_ZONES = 100_000
MOST_PAIRS = 500_000_000
MOST_COLUMNS = MOST_ZONES + 2  # a square matrix with its labels and totals
MOST_FIELDS = 5_000  # columns of any other table
MOST_SHEET_CELLS = 30_000_000
FARTHEST = 1e15  # the largest coordinate, so that squared distances cannot overflow
MOST_BYTES = 32_000_000_000
LONGEST_LINE = 50_000_000
ALWAYS_UNPACKED = 250_000_000  # bytes that any compressed file may unpack to
MOST_PACKING = 100  # beyond that, the largest ratio of unpacked to compressed size


def check_size(name: str, count: float, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"{name} has {count:,.0f} {what}. The limit is {most:,}.")
