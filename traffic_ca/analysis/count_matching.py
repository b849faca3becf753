"""Traffic counts: checking them, and finding the links and the class that each is of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from traffic_ca.analysis import count_columns
from traffic_ca.analysis.options import Criteria, all_criteria
from traffic_ca.errors import Finding, InputError, shown
from traffic_ca.network.matching import match_all
from traffic_ca.network.selection import road_classes
from traffic_ca.options.advice import setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import LINKS, recognise, renamed
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT

MOST_HOURLY = 15_000
"""More vehicles than any one link carries in an hour."""
RESULTS = ("modelled", "difference", "geh", "passes_geh", "passes_flow", "passes")
COLUMNS = {
    "link_id": LINKS["link_id"].partition("|")[0],  # a bare "id" is as likely the count site's
    "direction": LINKS["direction"],
    "from_node": LINKS["from_node"],
    "to_node": LINKS["to_node"],
    "count": "counts trafficcount counted observed obs | volume flow vehicles",
    "group": "countgroup | screenline",
}


@dataclass(frozen=True, eq=False)
class Counts:
    """Traffic counts that are checked and matched to links."""

    rows: pd.DataFrame
    """The user's table, with `count` and `group`, and `screenline` if it has one. A station has one row."""
    covers: pd.DataFrame
    """The links that each count adds up, as pairs of `count_row` and `link_row`."""
    user_class: np.ndarray
    """The class that each count is of, by its position, or ALL_CLASSES."""
    weight: np.ndarray
    held_out: np.ndarray
    places: Sequence[str]
    """Where each count stands, for messages: "counts.csv line 14"."""
    unread: tuple[Finding, ...]
    """Faults in `class`, `weight` and `held_out`. A comparison warns of them, and estimation refuses them."""
    warnings: tuple[str, ...]
    checksums: Mapping[str, str]
    class_names: Sequence[str | None]
    criteria: Criteria

    @property
    def classes(self) -> pd.Series:
        """The name of the class that each count is of. It is missing for a count of all vehicles."""
        return pd.Series(self.user_class).map(dict(enumerate(self.class_names)))

    def hours(self, period_hours: float) -> float:
        """What the counts are divided by to make them hourly."""
        return self.criteria["count_hours"] or period_hours

    def not_hourly(self, period_hours: float) -> str | None:
        """A warning if the user has not stated the counts' hours, and they cannot be the period's."""
        hourly = self.rows["count"].to_numpy() / np.bincount(self.covers.count_row) / period_hours
        if self.criteria["count_hours"] or hourly.max() <= MOST_HOURLY:
            return None
        return (
            f"{self.places[int(hourly.argmax())]}: the count comes to {hourly.max():,.0f} vehicles an hour "
            "on one link, so the counts may be daily. The criteria are for hourly flows, so no count passes "
            f"or fails. Set the criterion {setting('count_hours')} to the hours that they span."
        )


def match_counts(
    links: pd.DataFrame,
    counts: pd.DataFrame | Table,
    class_names: Sequence[str | None] = (),
    criteria: Criteria | None = None,
) -> Counts:
    """Check the counts and find their links and classes. This needs no flows, so it can precede the solve."""
    table, faults, unread = Table.of(counts, "counts"), Faults(), Faults()
    found = recognise(table, COLUMNS, {})
    keys = [key for key in ("link_id", "from_node", "to_node") if key in found]
    if "count" not in found or not ("link_id" in keys or len(keys) == 2):
        raise InputError(
            f"{table.source.name} has the columns {', '.join(map(shown, table.frame.columns[:25]))}. "
            "Counts need `count`, and either `link_id` or `from_node` and `to_node`."
        )
    if not len(table):
        raise InputError(f"{table.source.name} has no counts. Add some, or leave the table out.")
    screenline = count_columns.heading(table, "screenline")
    screenlines = {} if screenline is None else {"screenline": _names(table.frame[screenline])}
    table = renamed(table, found, [*COLUMNS, *RESULTS])
    count = table.numbers("count", faults)
    user_class = count_columns.counted_classes(table, class_names, faults, unread)
    station = count_columns.stations(table, count, user_class, faults)
    is_missing = pd.Series(count).groupby(station).transform("count") == 0
    faulty = is_missing | np.isinf(count) | (count < 0)
    table.refuse(faulty, "count", "Use zero or more, or delete the row.", faults)
    given = pd.DataFrame({key: table.ids(key, faults) for key in keys})
    if "direction" in table and keys == ["link_id"]:
        given["direction"] = _directions(table, faults)
    covers = _covered_links(links, given)
    faults.each(
        ~given.index.isin(covers.count_row) & given[keys].notna().all(axis="columns"),
        lambda row: (
            f"{table.place(row)}: the network has no link with {_link_in_words(given, row)}. "
            "Correct it, or delete the row."
        ),
    )
    faults.stop_if_any()

    rows = table.typed().drop(columns="geometry", errors="ignore").assign(**given, **screenlines, count=count)
    rows["group"] = _names(rows["group"]) if "group" in rows else of_first_link(road_classes(links), covers)

    first = np.unique(station, return_index=True)[1]
    stated = rows.filter(["count", "group", "screenline"]).groupby(station).first()
    weight = pd.Series(count_columns.weights(table, unread)).groupby(station).first().fillna(1.0)
    held_out = np.bincount(station, count_columns.held_out(table, unread)) > 0
    passed_over = [f"{fault.message} The column is not used." for fault in unread.found[:1]]
    return Counts(
        rows.iloc[first].reset_index(drop=True).assign(**stated),
        covers.assign(count_row=station[covers.count_row]).drop_duplicates(),
        user_class[first],
        weight.to_numpy(),
        held_out,
        [table.place(row) for row in first],
        tuple(unread.found),
        (*table.warnings, *faults.warnings, *passed_over),
        table.checksums,
        class_names,
        criteria or all_criteria(),
    )


def of_first_link(values: pd.Series | None, covers: pd.DataFrame) -> pd.Series:
    """For each count, the value that its first link has in a column of the links, as text."""
    first = covers.groupby("count_row").link_row.first()
    return _names(pd.Series("", first.index) if values is None else values.iloc[first])


def _names(cells: pd.Series) -> pd.Series:
    return pd.Series(ids.canonical(cells), dtype=TEXT).replace("", None)


def _directions(table: Table, faults: Faults) -> pd.Series:
    """1 or -1, and missing for a count of both directions."""
    words = table.words("direction").fillna("0")
    direction = pd.to_numeric(words.replace({"ab": "1", "ba": "-1"}), errors="coerce")
    advice = "Use 1 or -1, or leave it empty for both. Rename the column if it means something else."
    table.refuse(~direction.isin([1, -1, 0]), "direction", advice, faults)
    return direction.where(direction.isin([1, -1])).astype("Int64")


def _covered_links(links: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    """Each count's links: both directions of a link_id with no direction, or all links between two nodes."""
    keys = given.columns.drop("direction", errors="ignore")
    listed, known = ([ids.positions(frame[key], links[key]) for key in keys] for frame in (given, links))
    count_row, link_row = match_all(listed, known)
    covers = pd.DataFrame({"count_row": count_row, "link_row": link_row})
    if "direction" not in given:
        return covers
    asked = given["direction"].fillna(0).to_numpy(int)[covers.count_row]
    actual = links["direction"].to_numpy()[covers.link_row] if "direction" in links else 1
    return covers[(asked == 0) | (asked == actual)]


def _link_in_words(given: pd.DataFrame, row: int) -> str:
    return " and ".join(f"{key} {cells[row]}" for key, cells in given.items() if pd.notna(cells[row]))
