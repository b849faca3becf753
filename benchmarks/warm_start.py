"""Close busy links, one at a time, and time the solve to 1e-8 from a cold and from a warm start.

The links are an even sample of the busiest tenth of the roads, from the very busiest down. Connectors are
passed over, and so are links whose closing would cut a pair off.
"""

from dataclasses import replace
from statistics import median

import numpy as np
import referee
from harness import Case, at_least, figure, parser_of, print_table

GAP = 1e-8
TARGET = 2
PERCENTS = range(11)


def closable(problem, flow, percent):
    """The row of the busiest link that can be closed, outside the top `percent` of the roads."""
    roads = [row for row in np.argsort(-flow, kind="stable") if not problem.is_connector[row]]
    for row in roads[len(roads) * percent // 100 :]:
        cost = np.where(np.arange(len(flow)) == row, np.inf, 1.0)
        if np.isfinite(referee.skim(problem, cost)[problem.demand > 0]).all():
            return row


def rows(case, repeats):
    before, ratios = case.assign(gap=GAP), []
    for percent in PERCENTS:
        row = closable(case.problem, before.links["flow"].to_numpy(), percent)
        link, flow = (before.links[column].iloc[row] for column in ("link_id", "flow"))
        closed = replace(case, network=case.network.edit(where={"link_id": link}, close=True))
        closed.with_options(warm_start=before).load_kernels()
        turns = [
            [closed.assign(gap=GAP, warm_start=start) for start in (None, before)] for _ in range(repeats)
        ]
        cold, warm = (
            median(run.summary["solve_seconds"] for run in runs) for runs in zip(*turns, strict=True)
        )
        ratios.append(cold / warm)
        cells = {
            "Network": case.title,
            "Rank": f"Top {percent} %" if percent else "Busiest",
            "Link": link,
            "Its flow": f"{flow:,.0f}",
            "Cold, s": figure(cold),
            "Warm, s": figure(warm),
            "Iterations": " and ".join(str(run.summary["iterations"]) for run in turns[0]),
            "Times as fast": figure(cold / warm),
            "Largest flow difference": figure(
                (turns[0][0].links["flow"] - turns[0][1].links["flow"]).abs().max()
            ),
        }
        yield cells
    summary = {"Network": case.title, "Rank": "Median", "Times as fast": at_least(median(ratios), TARGET)}
    yield dict.fromkeys(cells, "") | summary


if __name__ == "__main__":
    args = parser_of(__doc__, ["chicago", "austin"]).parse_args()
    cases = (Case.read(name).with_options(threads=args.threads) for name in args.networks)
    print_table(row for case in cases for row in rows(case, args.repeats))
