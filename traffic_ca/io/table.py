"""Reading one plain table, such as nodes, turns or counts, from any format that holds tables."""

from traffic_ca.io.files.input_file import InputFile, Wanted
from traffic_ca.io.files.opening import StrPath, existing
from traffic_ca.io.formats import table_in
from traffic_ca.io.options import ReadingOptions, decimal_mark
from traffic_ca.tables.columns import Columns
from traffic_ca.tables.table import Table


def read_table(
    source: StrPath,
    *,
    kind: Wanted = None,
    columns: Columns | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """A file's table, which knows the line or row that each of its rows came from.

    `sheet` chooses a sheet or a layer; without it, `kind` helps to choose. The user's names in `columns`
    help to find the row of headings. No column is renamed.
    """
    decimal_mark("decimal", decimal)
    options: ReadingOptions = {"columns": columns, "sheet": sheet, "encoding": encoding, "decimal": decimal}
    return table_in(InputFile(existing(source), kind, options))
