"""Plain tables: CSV, Excel and Parquet."""
