"""The table that compares the cases of a batch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from traffic_ca.analysis.appraisal.breakdown import KEYS, SUMS
from traffic_ca.analysis.diff_warnings import gap_to_ask_for, is_too_loose, relative_change
from traffic_ca.io.tabular.own_csv import read_own_csv
from traffic_ca.options.advice import setting
from traffic_ca.scenario.batch.sweeps import Case

BREAKDOWN = "totals.csv"

_TOTALS = [
    *["assigned_demand", "unreachable_demand", "elastic_change"],
    *["vehicle_time", "vehicle_distance", "objective", "toll_revenue"],
]
_COLUMNS = [
    *["status", "reused", "rank", "baseline", "vehicle_time_change", "vehicle_distance_change"],
    *[*_TOTALS, "relative_gap", "iterations", "solve_seconds", "error"],
    *["vehicle_delay", "vehicle_delay_change", "toll_revenue_change"],
]


@dataclass(frozen=True)
class Outcome:
    """How a case ended. With neither a summary nor an error, it was not run."""

    summary: dict[str, Any] | None = None
    error: str | None = None
    reused: bool = False
    """An earlier run had the same inputs, and was kept."""

    @property
    def status(self) -> str:
        if self.summary is None:
            return "not run" if self.error is None else "failed"
        return "converged" if self.summary["converged"] else "not converged"


def comparison(cases: Sequence[Case], outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """A row per case, with its change from a baseline. Closures follow their open case, the worst first."""
    rows = [_figures(outcomes.get(case.name, Outcome())) for case in cases]
    table = pd.DataFrame(rows, index=[case.name for case in cases], columns=_COLUMNS)
    table = table.astype(dict.fromkeys([*_TOTALS, "vehicle_delay"], float) | {"iterations": "Int64"})
    table["baseline"] = _baselines(cases)
    for total in ("vehicle_time", "vehicle_distance", "vehicle_delay", "toll_revenue"):
        table[f"{total}_change"] = table[total] - table["baseline"].map(table[total])

    open_cases = pd.Series({case.name: case.open_case for case in cases})
    closures = table[open_cases.notna() & table["vehicle_time"].notna()]
    # Trips that are cut off or given up lower vehicle time, which alone would rank a loss as a gain.
    worst_first = closures.round({"unreachable_demand": 6, "elastic_change": 3}).sort_values(
        ["unreachable_demand", "elastic_change", "vehicle_time"], ascending=[False, True, False]
    )
    table["rank"] = (worst_first.groupby(open_cases).cumcount() + 1).astype("Int64")

    swept = pd.DataFrame([case.values for case in cases], index=table.index, dtype=object)
    swept = swept.rename(columns=lambda name: f"sweep_{name}" if name in ["case", *_COLUMNS] else name)
    is_open = open_cases.isna()
    order = pd.DataFrame({"group": is_open.cumsum(), "rank": table["rank"].mask(is_open, 0)})
    return swept.join(table).loc[order.sort_values(["group", "rank"]).index].reset_index(names="case")


def breakdowns(table: pd.DataFrame, out: Path) -> pd.DataFrame:
    """The totals.csv of each solved case of the `comparison`, from its folder in `out`, in one table."""
    files = {case: out / case / BREAKDOWN for case in table["case"][table["vehicle_time"].notna()]}
    parts = [read_own_csv(file, KEYS).assign(case=case) for case, file in files.items() if file.exists()]
    columns, figures = ["case", *KEYS], [*SUMS, "mean_speed"]
    parts = [part.astype(dict.fromkeys(figures, float)) for part in parts]
    return (pd.concat(parts) if parts else pd.DataFrame()).reindex(columns=[*columns, *figures])


def loose_gaps(table: pd.DataFrame) -> list[str]:
    """Warn if a change in vehicle time is so small that it may be the convergence error of the runs."""
    changed = table[table["vehicle_time_change"].abs() > 0].set_index("case")
    baselines = table.set_index("case").loc[changed["baseline"]]
    doubtful = {}
    for case, baseline in zip(changed.itertuples(), baselines.itertuples(), strict=True):
        change = relative_change(baseline.vehicle_time, case.vehicle_time)
        if is_too_loose(max(case.relative_gap, baseline.relative_gap), change):
            doubtful[case.Index] = change
    if not doubtful:
        return []
    first, *others = doubtful
    named = f"{first} and {len(others):,} more" if others else first
    return [
        f"The gaps are too loose to trust the change in vehicle time of {named}. "
        f"Run the batch again with {setting('gap', gap_to_ask_for(min(doubtful.values())))}."
    ]


def _figures(outcome: Outcome) -> dict[str, Any]:
    summary = outcome.summary or {}
    state = {"status": outcome.status, "reused": outcome.reused, "error": outcome.error}
    return summary | {"toll_revenue": summary.get("scenario", {}).get("toll_revenue")} | state


def _baselines(cases: Sequence[Case]) -> list[str]:
    """A closure's open case; else the nearest base in the batch; else the first case on the same network."""
    plain = {case.scenario.file.resolve(): case.name for case in cases if not case.values}
    all_bases = {base for case in cases for base in case.scenario.bases}
    first_on: dict[Any, str] = {}
    baselines = []
    for case in cases:
        scenario = case.scenario
        nearest = next((plain[base] for base in scenario.bases if base in plain), None)
        if nearest is None and not case.values and scenario.file.resolve() in all_bases:
            nearest = case.name
        first = nearest or first_on.setdefault(scenario.table("network")["links"], case.name)
        baselines.append(case.open_case or first)
    return baselines
