"""Plain tables: CSV, Excel and Parquet."""

from traffic_ca.io.tabular.reading import (
    is_csv,
    is_excel,
    is_parquet,
    read_csv,
    read_excel,
    read_excel_demand,
    read_excel_network,
    read_parquet,
)
from traffic_ca.io.tabular.writing import write

__all__ = [
    "is_csv",
    "is_excel",
    "is_parquet",
    "read_csv",
    "read_excel",
    "read_excel_demand",
    "read_excel_network",
    "read_parquet",
    "write",
]
