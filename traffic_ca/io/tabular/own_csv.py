"""The CSV files that we write: UTF-8, at full precision, and safe to open in a spreadsheet.

Text that a spreadsheet would run as a formula gets a leading apostrophe, which reading takes off.
"""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from traffic_ca.errors import InputError
from traffic_ca.tables.numbers import holds
from traffic_ca.tables.text import TEXT

# Text that starts as a formula does. Leading apostrophes match too, so that the user's own are kept.
_FORMULA = r"'*(?:[\t\r]|\s*[-+=@\x{ff1d}\x{ff0b}\x{ff0d}\x{ff20}])"
_NEGATIVE_NUMBER = r"^-[0-9]+(\.[0-9]+)?$"
_ROWS_AT_ONCE = 10_000


def write_csv(frame: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write the columns, not the index. Shapes become WKT."""
    with Path(path).open("wb") as file:
        file.write(",".join(_as_cells(pd.Series(frame.columns, dtype=object)).to_pylist()).encode() + b"\n")
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            columns = [_as_cells(cells) for _, cells in frame.iloc[start : start + _ROWS_AT_ONCE].items()]
            file.write("\n".join(pc.binary_join_element_wise(*columns, ",").to_pylist()).encode() + b"\n")


def _as_cells(values: pd.Series) -> pa.Array:
    if values.dtype.kind in "iuf":
        text = pa.array(values).cast(pa.string())
        if values.dtype.kind == "f":  # 200.0 must come back as a float
            is_whole = pc.ascii_is_decimal(pc.ascii_ltrim(text, "-"))
            text = pc.if_else(is_whole, pc.binary_join_element_wise(text, ".0", ""), text)
        return text.fill_null("")
    if not isinstance(values.dtype, pd.StringDtype):
        values = values.astype(object).map(str, na_action="ignore")
    text = pa.array(values.astype(TEXT), pa.string())
    runs = pc.and_not(
        pc.match_substring_regex(text, f"^{_FORMULA}"), pc.match_substring_regex(text, _NEGATIVE_NUMBER)
    )
    text = pc.if_else(runs, pc.binary_join_element_wise("'", text, ""), text)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    # Semicolons and tabs split cells in some spreadsheets, and a formula could follow them.
    return pc.if_else(pc.match_substring_regex(text, '[",;\t\r\n]|^$|^ | $'), quoted, text).fill_null("")


def read_own_csv(path: str | PathLike[str], text_columns: Iterable[str] = ()) -> pd.DataFrame:
    """What `write_csv` wrote. The `text_columns` stay text even where they look like numbers."""
    from pyarrow import csv

    names = [*text_columns]
    conversion = csv.ConvertOptions(
        column_types=dict.fromkeys([*names, *(f"'{name}" for name in names)], pa.string()),
        null_values=[""],
        strings_can_be_null=True,
        quoted_strings_can_be_null=False,
        true_values=["True"],
        false_values=["False"],
    )
    try:
        with Path(path).open("rb") as file:
            table = csv.read_csv(
                file,
                read_options=csv.ReadOptions(block_size=1 << 24),
                parse_options=csv.ParseOptions(newlines_in_values=True),
                convert_options=conversion,
            )
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    return unguarded(pd.DataFrame({name: _as_series(table[name]) for name in table.column_names}))


def _as_series(cells: pa.ChunkedArray) -> pd.Series:
    if pa.types.is_null(cells.type):
        return cells.cast(pa.float64()).to_pandas()
    if pa.types.is_string(cells.type):
        return pd.Series(pd.array(cells, TEXT))
    with_gaps = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()} if cells.null_count else {}
    return cells.to_pandas(types_mapper=with_gaps.get)


def unguarded(frame: pd.DataFrame) -> pd.DataFrame:
    """Text and headings without the apostrophe that kept a spreadsheet from running them."""
    plain = frame.copy(deep=False)
    for name, cells in frame.items():
        if isinstance(cells.dtype, pd.StringDtype) and holds(cells, "'"):
            plain[name] = _unguarded(cells)
    return plain.set_axis(list(_unguarded(pd.Series(frame.columns, dtype=TEXT))), axis="columns")


def _unguarded(text: pd.Series) -> pd.Series:
    plain = pc.replace_substring_regex(pa.array(text), f"^'({_FORMULA})", r"\1")
    return pd.Series(pd.array(plain, TEXT), index=text.index)
