"""What a page says about a run's fit to traffic counts, and about the lengths of its trips."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.count_matching import match_counts
from traffic_ca.analysis.counts import validate
from traffic_ca.analysis.run import Run
from traffic_ca.report.content import PageTable, Part, link_table
from traffic_ca.report.formatting import formatted, number

Fit = Mapping[str, Any]
PLOTS = {
    "counts": "Modelled flows against counts",
    "trip_lengths": "Trip-length distribution",
    "misfit": "Where the model misses the counts",
}
LONGEST_PEAK = 4  # hours


def judged(run: Run) -> tuple[pd.DataFrame, Fit, np.ndarray]:
    """A run's counts, their statistics, and the row of the link at which each is shown.

    A run that was saved with no criteria is judged by the default ones.
    """
    assert run.counts is not None
    rows, fits = run.counts, run.summary["counts"]
    keys = ["link_id", "direction", "from_node", "to_node", "count", "group", "screenline"]
    counts = match_counts(run.links, rows.filter(keys))
    if "criteria" not in fits:
        rows, fits = validate(run.links, counts, rows["modelled"].to_numpy(), fits["period_hours"])
    return rows, fits, counts.covers.groupby("count_row").link_row.first().to_numpy()


def validation_parts(run: Run) -> list[Part]:
    """The page's part on validation, if the run has anything to validate."""
    if run.counts is None:
        lead = "No traffic counts were given. Compare the trips' lengths with those of a travel survey."
        return [Part("Validation", lead, [], PLOTS)] if "trip_lengths" in run.summary else []
    rows, fits, link_rows = judged(run)
    groups = {**fits["groups"], "All counts": fits["all"]}
    tables = [
        _criteria_table(fits),
        _screenline_table(fits["screenlines"]),
        _fit_table("Fit to traffic counts", "Group", groups),
        _fit_table("By volume group", "Count", {_volumes(each): each for each in fits["volume_groups"]}),
        _fit_table(
            "By class of road", "Type", {} if fits["link_types"] == fits["groups"] else fits["link_types"]
        ),
        _fit_table("By user class", "Class", fits["classes"]),
        _worst_table(run.links, rows, link_rows),
    ]
    return [Part("Validation", " ".join(_lead(run, fits)), tables, PLOTS)]


def _lead(run: Run, fits: Fit) -> Iterator[str]:
    fit, hours = fits["all"], fits["criteria"]["count_hours"]
    if fits["passes"] is None:
        yield "The counts are too large to be hourly, so the hourly criteria are not applied."
    else:
        yield (
            f"{fit['share_passing']:.1%} of {fit['counts']:,} counts pass, where more than "
            f"{_percent(fits['criteria']['pass_rate'])} should."
        )
    if fit["percent_rmse"] is not None:
        yield f"The RMSE is {fit['percent_rmse']:,.1f}% of the mean count."
    if hours != 1:
        yield f"The criteria are hourly, so counts and flows are divided by {hours:g} hours."
    if hours > LONGEST_PEAK:
        yield "Over so long a period they are only a guide: go by %RMSE and the screenlines."
    if "estimation" in run.summary:
        yield "The matrix was fitted to counts, so only those that were held out are an independent test."


def _criteria_table(fits: Fit) -> PageTable:
    criteria, fit, rows = fits["criteria"], fits["all"], []
    wanted, note = f"over {_percent(criteria['pass_rate'])}", ""
    if fits["passes"] is not None:
        tests = {
            f"GEH under {criteria['max_geh']:g}": fit["share_passing_geh"],
            "Flow criterion": fit["share_passing_flow"],
            "Either of them": fit["share_passing"],
        }
        rows = [
            (test, f"{share:.1%}", wanted, _yes(share > criteria["pass_rate"]))
            for test, share in tests.items()
        ]
        note = (
            f"A flow meets the flow criterion within {criteria['low_flow_tolerance']:,g} vehicles an hour of "
            f"a count below {criteria['low_flow']:,g}, within {_percent(criteria['flow_tolerance'])} up to "
            f"{criteria['high_flow']:,g}, and within {criteria['high_flow_tolerance']:,g} above that. "
            "A count passes if it meets either test."
        )
    if passes := [each["passes"] for each in fits["screenlines"].values()]:
        test = f"Screenlines within {_percent(criteria['screenline_tolerance'])}"
        rows.append((test, f"{sum(passes):,} of {len(passes):,}", "all", _yes(all(passes))))
    return PageTable("Criteria", pd.DataFrame(rows, columns=["Test", "Passing", "Wanted", "Met"]), note=note)


def _screenline_table(screenlines: Mapping[str, Fit]) -> PageTable:
    rows = [
        {
            "Screenline": name if user_class is None else f"{name}: {user_class}",
            **_totals(totals),
            "GEH": f"{totals['geh']:.1f}",
            "Passes": _yes(totals["passes"]),
        }
        for name, line in screenlines.items()
        for user_class, totals in [(None, line), *line["classes"].items()]
    ]
    return PageTable("Screenlines", pd.DataFrame(rows))


def _fit_table(title: str, heading: str, fits: Mapping[str, Fit]) -> PageTable:
    rows = [
        {
            heading: name,
            **_totals(fit),
            "Pass": formatted(fit["share_passing"], ".0%"),
            "%RMSE": formatted(fit["percent_rmse"], ",.1f"),
            "R²": formatted(fit["r_squared"], ".3f"),
        }
        for name, fit in fits.items()
    ]
    return PageTable(title, pd.DataFrame(rows))


def _worst_table(links: pd.DataFrame, rows: pd.DataFrame, link_rows: np.ndarray) -> PageTable:
    """The counts of highest GEH. A link that is counted more than once shows its worst."""
    worst = rows.set_index(link_rows).sort_values("geh", ascending=False)
    worst = worst[~worst.index.duplicated()]
    columns = {"Count": "count", "Modelled": "modelled", "GEH": "geh"}
    counted = links.iloc[worst.index].assign(**worst[list(columns.values())])
    table = link_table("Counts of highest GEH", counted, counted["geh"], columns)
    return replace(table, note="A count of several links is shown at its first.")


def _totals(fit: Fit) -> dict[str, str]:
    change = fit["modelled"] / fit["counted"] - 1 if fit["counted"] else None
    return {
        "Counts": f"{fit['counts']:,}",
        "Counted": number(fit["counted"]),
        "Modelled": number(fit["modelled"]),
        "Off by": formatted(change, "+z,.1%").replace("-", "−"),
    }


def _volumes(group: Fit) -> str:
    if group["below"] is None:
        return f"{group['from']:,.10g} and more"
    return (
        f"{group['from']:,.10g} to {group['below']:,.10g}"
        if group["from"]
        else f"Under {group['below']:,.10g}"
    )


def _percent(share: float) -> str:
    return f"{100 * share:g}%"


def _yes(is_met: bool) -> str:
    return "yes" if is_met else "no"
