"""How many columns a GeoPackage's layer can have."""

from traffic_ca.errors import InputError

MOST_LAYER_COLUMNS = 1998  # SQLite allows 2,000, and the feature's id and its shape take two


def check_columns(file: str, count: int) -> None:
    """Refuse a layer of `count` columns, besides its shapes, if they are too many."""
    if count > MOST_LAYER_COLUMNS:
        raise InputError(
            f"{file} would have {count:,} columns, and a GeoPackage holds {MOST_LAYER_COLUMNS:,}. "
            "Take the columns that you do not need out of the input."
        )
