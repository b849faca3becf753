"""Coordinate reference systems."""

from typing import Any

from traffic_ca.errors import InputError, shown


def crs_name(crs: Any) -> str | None:
    """A coordinate system as text, such as "EPSG:4326"."""
    if crs is None:
        return None
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs).to_string()
    except pyproj.exceptions.CRSError:
        raise InputError(f"crs is {shown(crs)}, which is unknown. Use a code such as EPSG:4326.") from None


def reprojected(x: Any, y: Any, source: str, target: str) -> tuple[Any, Any]:
    """Coordinates converted from one system to another."""
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x, y)
