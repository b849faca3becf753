"""Columns of text that behave the same in pandas 2 and 3.

pandas 3 keeps text in Arrow, with NaN where it is missing, and calls that type "str". pandas 2 has the same
type, but keeps text as Python objects unless asked, and its `astype("str")` turns a missing cell into "nan".
So write `TEXT` in place of "str". pandas' own switch would also change the program that imports us.
"""

from typing import TypeVar

import numpy as np
import pandas as pd

_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_Cells = TypeVar("_Cells", pd.Series, pd.Index)

TEXT = pd.StringDtype("pyarrow", na_value=np.nan) if _PANDAS >= (2, 3) else pd.StringDtype("pyarrow_numpy")


def infer_types(cells: _Cells) -> _Cells:
    """Give a column of objects the type that holds them all, if there is one. It may be TEXT."""
    return _with_text_type(cells.infer_objects())


def with_text_types(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame as pandas 3 would have made it: its columns of text are TEXT, not objects."""
    if _PANDAS >= (3, 0) or not (frame.dtypes == np.dtype(object)).any():
        return frame
    typed = frame.copy(deep=False)
    for place, (_, cells) in enumerate(frame.items()):
        if (text := _with_text_type(cells)) is not cells:
            typed.isetitem(place, text)
    return typed


def _with_text_type(cells: _Cells) -> _Cells:
    is_text = cells.dtype == object and pd.api.types.infer_dtype(cells) == "string"
    return cells.astype(TEXT) if is_text else cells
