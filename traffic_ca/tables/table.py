"""A user's table, whose cells become ids, numbers or flags once their column's meaning is known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import Finding, InputError, shown
from traffic_ca.options.advice import setting
from traffic_ca.options.values import is_number
from traffic_ca.tables import numbers
from traffic_ca.tables.faults import MOST_LISTED, Faults, Source
from traffic_ca.tables.text import TEXT, infer_types, with_text_types

YES = ("1", "1.0", "1,0", "true", "t", "yes", "y", "x", "wahr", "vrai", "verdadero", "ja", "oui")
NO = ("0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux", "falso", "nein", "non")
_ID_COLUMNS = ("_id", "_node", "_link", "origin", "destination")  # 1.2 there says nothing of decimals
_CODE = r"[-+]?0[0-9].*|\+.*|-?[0-9]{19,}|[0-9]+[eE][0-9]+"  # such as 007, which must stay text
_DIGIT_GROUPS = "[0-9]+( [0-9]+)+"
_NO_ID = "Fill in the id, or delete the row."
_NO_VALUE = r"(?i:na|n/a|null|none|\\N|-|\x{2013}|\x{2014})"


@dataclass(frozen=True, eq=False)
class Table:
    """A user's table, with where it came from. Its methods read a column and report faulty cells.

    The cells of a text file stay text until then, since 007 is 7 as a number but not as an id.
    """

    frame: pd.DataFrame
    source: Source
    decimal: str | None = None  # the decimal mark, if the user or the format states it
    doubtful: str = ""  # marks for which 1.234 or 1,234 is refused, unless other cells show its meaning
    from_text: bool = False  # from a text file, so that the columns' types must be inferred
    warnings: tuple[str, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    crs: Any = None
    label: tuple[str, str] | None = None  # the noun and column that name a row: ("link", "link_id")
    is_gmns: bool = False  # it is a GMNS folder's table of links, whatever its columns are
    mode_groups: Mapping[str, str] = field(default_factory=dict)  # each group's modes, by lower-case name
    passed_over: tuple[str, ...] = ()  # what else its file or folder holds, and is not read

    def __post_init__(self) -> None:
        object.__setattr__(self, "frame", with_text_types(self.frame))

    @classmethod
    def of(cls, table: "pd.DataFrame | Table", what: str) -> "Table":
        """A frame from Python as a table, with a named index as columns. A Table stays as it is."""
        if isinstance(table, Table):
            return table
        if not isinstance(table, pd.DataFrame):
            raise InputError(
                f"The {what} must be a DataFrame, not {type(table).__name__}. "
                "Files are read by read_network and read_demand."
            )
        crs = table.crs if getattr(table, "active_geometry_name", None) else None
        frame = pd.DataFrame(table)
        if getattr(table, "active_geometry_name", None) and "geometry" not in frame:
            frame = frame.rename(columns={table.active_geometry_name: "geometry"})
        named = [name for name in frame.index.names if name is not None and name not in frame]
        frame = (frame.reset_index(named) if named else frame).reset_index(drop=True)
        if frame.columns.has_duplicates:
            twice = frame.columns[frame.columns.duplicated()][0]
            raise InputError(f"The {what} table has two columns named {shown(twice)}. Rename or drop one.")
        return cls(frame, Source(f"{what} table"), crs=crs)

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, column: object) -> bool:
        return column in self.frame

    def take(self, rows: np.ndarray) -> "Table":
        """The table of these rows, which still know their lines."""
        frame = self.frame.iloc[rows].reset_index(drop=True)
        return replace(self, frame=frame, source=self.source.take(rows))

    def place(self, row: int) -> str:
        """A row's place for a message, such as "links.csv line 14 (link 207)"."""
        if self.label is None or pd.isna(name := self.frame[self.label[1]].iloc[row]):
            return self.source.place(row)
        kind = self.label[0]
        is_back = kind == "link" and "direction" in self and str(self.frame["direction"].iloc[row]) == "-1"
        return f"{self.source.place(row)} ({kind} {str(name)[:50]}{', direction -1' if is_back else ''})"

    def refuse(
        self,
        faulty: Any,
        column: Any,
        advice: str | Callable[[int], str],
        faults: Faults,
        most: int = MOST_LISTED,
    ) -> None:
        """Add a fault for each cell of a column that the mask selects, with its place, value and `advice`."""

        def describe(row: int) -> Finding:
            way_out = advice if isinstance(advice, str) else advice(row)
            kind = self.label[0] if self.label else None
            return Finding(
                f"{self.place(row)}: {column} is {_quoted(self.frame[column].iloc[row])}. {way_out}",
                links=(row,) if kind == "link" else (),
                nodes=(self.frame["node_id"].iloc[row],) if kind == "node" else (),
            )

        faults.each(faulty, describe, most)

    def ids(self, column: Any, faults: Faults, *, optional: bool = False) -> pd.Series:
        """Read a column of ids. Text becomes integers only if no spelling is lost, so 007 stays text."""
        cells = self.frame[column]
        if isinstance(cells.dtype, pd.CategoricalDtype) or cells.dtype == object:
            cells = cells.astype(object)
            are_floats = pd.api.types.infer_dtype(cells) == "floating"
            cells = cells.astype(float) if are_floats else _text(cells)
        if isinstance(cells.dtype, pd.StringDtype):
            whole = numbers.integers(cells)
            cells = self._text_ids(column, _text(cells), faults) if whole is None else whole
        if not optional:
            self.refuse(cells.isna(), column, _NO_ID, faults)
        return cells.astype("int64") if cells.dtype.kind == "i" and not cells.hasnans else cells

    def coded_ids(self, column: Any, faults: Faults) -> tuple[np.ndarray, pd.Series]:
        """Read a long column of few ids, such as origins, parsing each id once.

        Returns each row's position among the distinct ids, and those ids, indexed by their first rows.
        """
        cells = self.frame[column]
        if pd.api.types.infer_dtype(cells) == "mixed":  # lists, for one, cannot be hashed
            cells = _text(cells)
        codes = pd.factorize(cells, use_na_sentinel=False)[0].astype(np.int32)
        highest = np.maximum.accumulate(codes)
        rows = highest.searchsorted(np.arange(codes.max(initial=-1) + 1, dtype=np.int32))
        distinct = replace(self.take(rows), decimal=self.mark).ids(column, faults, optional=True)
        self.refuse(distinct.isna().to_numpy()[codes], column, _NO_ID, faults)
        return codes, distinct.set_axis(rows)

    def _text_ids(self, column: Any, text: pd.Series, faults: Faults) -> pd.Series:
        if (integers := numbers.integers(text)) is not None:
            return integers
        plain = numbers.matches(text, numbers.INTEGER) | text.isna().to_numpy()
        advice = "A spreadsheet has rounded this id. Format the column as text, and export it again."
        self.refuse(_are_rounded(text), column, advice, faults)
        # A spreadsheet's number format also reaches the ids: 1,234 or 7,0.
        decimal = self.mark or ("," if "." in self.doubtful else ".")
        whole = numbers.grouped(decimal, "\u00a0\u202f'\u2019")
        formatted = rf"({whole})([{decimal}]0+)?" + ("|[0-9]+,0+" if decimal == "," else "")
        if (plain | numbers.matches(text, formatted)).all() and text.str.len().max() < 16:
            return pd.Series(self._parse(column, text, faults)).round().astype("Int64")
        return text

    def numbers(self, column: Any, faults: Faults, *, unread: float = 1.0) -> np.ndarray:
        """Read a column of floats, with NaN for empty cells.

        A faulty cell is reported and gives `unread`, a harmless value that later checks do not report again.
        """
        cells = self.frame[column]
        if cells.dtype.kind in "iuf":
            return cells.to_numpy(float, na_value=np.nan, copy=True)
        if cells.dtype == TEXT and self.mark == "." and (values := numbers.plain(cells)) is not None:
            return values
        values = self._parse(column, _text(cells), faults, unread)
        if cells.dtype == object:
            typed = cells.map(is_number).to_numpy(bool)
            values[typed] = cells[typed].to_numpy(float)
        return values

    def _parse(self, column: Any, text: pd.Series, faults: Faults, unread: float = 1.0) -> np.ndarray:
        if self.frame[column].dtype == object:
            text = text.mask(self.frame[column].map(is_number).astype(bool))
        decimal = self.mark or numbers.decimal_mark(text)
        values, bad = numbers.parse(text, decimal or ".")
        if bad.any():
            bad &= ~numbers.matches(text, _NO_VALUE)
            self.refuse(bad, column, f"Use a number, such as 1250{decimal or '.'}5.", faults)
            values[bad] = unread
        if decimal is None:
            self._doubt_mark(column, text, faults)
        return values

    def _doubt_mark(self, column: Any, text: pd.Series, faults: Faults) -> None:
        """Warn of a cell such as 1,234, or refuse it, when nothing shows which mark is the decimal one."""
        doubtful = ".," if len(self._marks) > 1 else self.doubtful
        unclear = numbers.matches(text, numbers.EITHER_WAY)
        if not doubtful:
            unclear &= text.str.contains(",", regex=False, na=False).to_numpy()
        if not unclear.any():
            return
        row = int(unclear.argmax())
        cell = text.iloc[row]
        large, small = cell[:-4] + cell[-3:], f"{cell[:-4]}.{cell[-3:]}"
        start = f"{self.place(row)}: {column} is {cell}"
        if cell[-4] in doubtful:
            faults.add(
                f"{start}, which may mean {large} or {float(small):g}. "
                f"State the decimal mark with {setting('decimal', '.')} or {setting('decimal', ',')}"
            )
        else:
            read, other = (large, small) if cell[-4] == "," else (f"{float(small):g}", large)
            faults.warnings.append(
                f"{start}, read as {read}. If it means {other}, use {setting('decimal', ',')}"
            )

    def flags(self, column: Any, faults: Faults) -> np.ndarray:
        """Read a column of yes or no. An empty cell is no."""
        words = self.words(column)
        self.refuse(~words.isin(YES + NO) & words.notna(), column, "Use 1 or 0, or true or false.", faults)
        return words.isin(YES).to_numpy()

    def words(self, column: Any) -> pd.Series:
        """Cells as lower-case text, with full-width letters and digits as plain ones."""
        return _text(self.frame[column]).str.normalize("NFKC").str.lower()

    def inferred(self, column: Any) -> pd.Series:
        """A column of unknown meaning: numbers if all its text is plainly numbers, else as it is."""
        cells = self.frame[column]
        if cells.dtype == object:
            return infer_types(cells)
        if not isinstance(cells.dtype, pd.StringDtype) or not self.from_text:
            return cells
        if (integers := numbers.integers(cells)) is not None and integers.notna().any():
            return integers
        text, doubts = _text(cells), Faults()
        if not self._are_quantities(text.dropna()):
            return text
        values = self.numbers(column, doubts)
        return text if doubts.found else pd.Series(values)

    def _are_quantities(self, text: pd.Series) -> bool:
        if text.empty or numbers.matches(text, _CODE).any() or numbers.matches(text, _DIGIT_GROUPS).all():
            return False
        decimal = self.mark or numbers.decimal_mark(text) or "."
        return bool(numbers.matches(text, numbers.written_with(decimal)).all())

    def typed(self) -> pd.DataFrame:
        """The whole table with inferred types."""
        return pd.DataFrame({column: self.inferred(column) for column in self.frame})

    @property
    def mark(self) -> str | None:
        """The decimal mark, as stated, or as the columns of numbers show it if they agree."""
        return self.decimal or (self._marks if len(self._marks) == 1 else None)

    @cached_property
    def _marks(self) -> str:
        """The decimal marks that the columns show. There may be both, as coordinates often have their own."""
        texts = [
            _only_text(cells)
            for name, cells in self.frame.items()
            if cells.dtype.kind == "O" and not str(name).endswith(_ID_COLUMNS)
        ]
        if not self.doubtful and not any(numbers.holds(text, ",") for text in texts):
            return "."
        marked = (_text(text) for text in texts if numbers.holds(text, ".") or numbers.holds(text, ","))
        marks = {numbers.decimal_mark(text) for text in marked if numbers.are_mostly_numbers(text)}
        return "".join(filter(None, marks))


def _quoted(cell: Any) -> str:
    """A cell in a message: a number as it is, and other text in quotes."""
    if not isinstance(cell, str):
        return "empty" if pd.isna(cell) is True else shown(cell)
    is_number = numbers.matches(pd.Series([cell.strip()], dtype=TEXT), numbers.written_with("."))[0]
    return cell.strip()[:50] if is_number else shown(cell) if cell.strip() else "empty"


def _are_rounded(text: pd.Series) -> np.ndarray:
    """Long ids that came back from a spreadsheet as 5.41434E+09, and so may have become equal."""
    rounded = numbers.matches(text, numbers.SCIENTIFIC)
    rounded[rounded] = [int(cell[-2:]) > max(len(cell) - 6, 8) for cell in text[rounded]]
    return rounded


def _only_text(cells: pd.Series) -> pd.Series:
    if isinstance(cells.dtype, pd.StringDtype):
        return cells if cells.dtype == TEXT else cells.astype(TEXT)
    return pd.Series([cell for cell in cells if isinstance(cell, str)], dtype=TEXT)


def _text(cells: pd.Series) -> pd.Series:
    """Cells as trimmed text, missing where they are empty."""
    if cells.dtype == object:
        cells = pd.Series(list(map(str, cells)), cells.index, TEXT).mask(cells.isna())
    text = cells.astype(TEXT).str.strip()
    empty = text == ""
    return text.mask(empty) if empty.any() else text
