"""Modelled flows beside traffic counts: GEH, %RMSE and R², for all counts and by group."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, shown
from traffic_ca.network.matching import match_all
from traffic_ca.tables import ids
from traffic_ca.tables.columns import LINKS, recognise, renamed
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

GOOD_GEH = 5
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
    """The user's table, with `count` and `group`."""
    covers: pd.DataFrame
    """The links that each count adds up, as pairs of `count_row` and `link_row`."""
    warnings: tuple[str, ...]
    checksums: Mapping[str, str]


def match_counts(links: pd.DataFrame, counts: pd.DataFrame | Table) -> Counts:
    """Check the counts and find their links. This needs no flows, so it can be done before solving."""
    table, faults = Table.of(counts, "counts"), Faults()
    found = recognise(table, COLUMNS, {})
    keys = [key for key in ("link_id", "from_node", "to_node") if key in found]
    if "count" not in found or not ("link_id" in keys or len(keys) == 2):
        raise InputError(
            f"{table.source.name} has the columns {', '.join(map(shown, table.frame.columns[:25]))}. "
            "Counts need `count`, and either `link_id` or `from_node` and `to_node`."
        )
    if not len(table):
        raise InputError(f"{table.source.name} has no counts. Add some, or leave the table out.")
    table = renamed(table, found, [*COLUMNS, "modelled", "difference", "geh"])
    count = table.numbers("count", faults)
    table.refuse(~np.isfinite(count) | (count < 0), "count", "Use zero or more, or delete the row.", faults)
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

    rows = table.typed().drop(columns="geometry", errors="ignore").assign(**given, count=count)
    if "group" not in rows:
        first_links = covers.groupby("count_row").link_row.first()
        rows["group"] = links["link_type"].iloc[first_links].array if "link_type" in links else None
    rows["group"] = pd.Series(ids.canonical(rows["group"]), dtype="str").replace("", None)
    return Counts(rows, covers, (*table.warnings, *faults.warnings), table.checksums)


def compare_counts(
    links: pd.DataFrame, counts: Counts, *, vehicles: np.ndarray, period_hours: float
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Each count beside its modelled flow, and the fit of all counts and of each group.

    A counter sees the `vehicles` on a link, and its preload too. GEH is defined on hourly flows, so
    both sides are divided by the period's length for it.
    """
    seen = np.asarray(vehicles, float)
    if "preload" in links:
        seen = seen + np.where(links.get("closed", False), 0, links["preload"])
    count = counts.rows["count"].to_numpy()
    modelled = np.bincount(counts.covers.count_row, seen[counts.covers.link_row])
    total = (modelled + count) * period_hours
    geh = np.sqrt(2 * (modelled - count) ** 2 / np.where(total > 0, total, 1))
    rows = counts.rows.assign(modelled=modelled, difference=modelled - count, geh=geh)
    groups = {name: _fit(group) for name, group in rows.groupby("group")}
    return rows, {"period_hours": period_hours, "all": _fit(rows), "groups": groups}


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


def _fit(rows: pd.DataFrame) -> dict[str, float | None]:
    """The goodness-of-fit statistics of some counts. One that they leave undefined is None."""
    count, modelled = rows["count"], rows["modelled"]
    error = np.sqrt((rows["difference"] ** 2).mean())
    both_vary = count.nunique() > 1 and modelled.nunique() > 1
    return {
        "counts": len(rows),
        "counted": float(count.sum()),
        "modelled": float(modelled.sum()),
        "mean_geh": float(rows["geh"].mean()),
        "share_geh_under_5": float((rows["geh"] < GOOD_GEH).mean()),
        "percent_rmse": float(100 * error / count.mean()) if count.any() else None,
        "r_squared": float(count.corr(modelled) ** 2) if both_vary else None,
    }
