"""What a page says about matrix estimation: the fit before and after, and how far the matrix has moved."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from traffic_ca.analysis.counts import GOOD_GEH
from traffic_ca.analysis.run import Run
from traffic_ca.report.content import MOST_ROWS, PageTable
from traffic_ca.report.formatting import formatted, number
from traffic_ca.tables.text import TEXT

USES = {"fitted": "Fitted", "held_out": "Held out"}


def has_estimation(run: object) -> bool:
    return isinstance(run, Run) and "estimation" in run.summary


def estimation_tables(run: Run) -> list[PageTable]:
    estimation = run.summary["estimation"]
    assert run.counts is not None
    changes = [_changes(change, estimation["options"]) for change in estimation["changes"]]
    return [_fit(estimation), *changes, *_doubts(run.counts)]


def _fit(estimation: Mapping[str, Any]) -> PageTable:
    rows = [
        {
            "Counts": f"{fit['counts']:,} {use.lower()}",
            "Matrix": matrix,
            f"GEH < {GOOD_GEH}": f"{fit['share_geh_under_5']:.0%}",
            "%RMSE": formatted(fit["percent_rmse"], ",.1f"),
            "R²": formatted(fit["r_squared"], ".3f"),
        }
        for key, use in USES.items()
        if estimation[key]
        for matrix, fit in (("Prior", estimation[key]["before"]), ("Estimated", estimation[key]["after"]))
    ]
    note = "Only the held-out counts show whether the matrix has become better."
    if not estimation["held_out"]:
        note = "No counts were held out, so nothing here shows whether the fit carries over to other roads."
    return PageTable("Fit before and after estimation", pd.DataFrame(rows), 2, note=note)


def _changes(change: Mapping[str, Any], limits: Mapping[str, float]) -> PageTable:
    before, after = change["trips"]["before"], change["trips"]["after"]
    note = (
        f"Trips between zones went from {number(before)} to {number(after)} ({after / before - 1:+z.1%}). "
        "Slope and R² are of the estimated trips against the prior's."
    )
    title = f"Change to the matrix{': ' + change['class'] if change['class'] else ''}"
    cells = pd.DataFrame(_tests(change, limits), columns=["Test", "Found", "Criterion", "Met"])
    return PageTable(title, cells, 4, note=note)


def _tests(change: Mapping[str, Any], limits: Mapping[str, float]) -> Iterator[tuple[str, str, str, str]]:
    for part, kind in {"cells": "cell", "origins": "trip_end", "destinations": "trip_end"}.items():
        line, within = change[part], limits[f"{kind}_slope"]
        found = f"slope {line['slope']:.3f}, R² {formatted(line['r_squared'], '.3f')}"
        criterion = f"{1 - within:g}–{1 + within:g}, above {limits[f'{kind}_r_squared']:g}"
        yield part.capitalize(), found, criterion, "yes" if line["passes"] else "no"
    lengths = change["trip_lengths"]
    found = ", ".join(
        f"{name} {lengths['after'][key] / lengths['before'][key] - 1:+z.1%}"
        for key, name in {"mean": "mean", "standard_deviation": "s.d."}.items()
        if lengths["before"][key] > 1e-9 * lengths["before"]["mean"]
    )
    criterion = f"within {100 * limits['trip_length']:g}%"
    yield "Trip lengths", found or "–", criterion, "yes" if lengths["passes"] else "no"


def _doubts(counts: pd.DataFrame) -> Iterator[PageTable]:
    doubtful = counts[counts["doubt"].notna()]
    if doubtful.empty:
        return
    worst = doubtful.nlargest(MOST_ROWS, "geh")
    named = worst.filter(["link_id", "from_node", "to_node"]).astype(TEXT)
    link = named.link_id if "link_id" in named else named.from_node + " → " + named.to_node
    cells = {
        "Link": link,
        "Doubt": worst["doubt"],
        "Count": worst["count"].map(number),
        "Prior": worst["modelled_before"].map(number),
        "Estimated": worst["modelled"].map(number),
    }
    note = f"The worst of {len(doubtful):,}. All are marked in counts.csv." * (len(doubtful) > MOST_ROWS)
    yield PageTable("Counts that no matrix can meet", pd.DataFrame(cells), 2, note=note)
