"""Close busy links, one at a time, and time the whole `assign` call to 1e-8 from a cold and a warm start.

There are two sets of links: the ten busiest roads, and an even sample of the busiest tenth. Connectors are
passed over, and so are links whose closing would cut a pair off.
"""

from dataclasses import replace
from itertools import islice
from statistics import median

import numpy as np
import referee
from harness import Case, at_least, figure, parser_of, print_table, take_turns

GAP = 1e-8
TARGET = 2


def closable(problem, flow, percent=0):
    """The rows of the links that can be closed, from the busiest outside the top `percent` of the roads."""
    roads = [row for row in np.argsort(-flow, kind="stable") if not problem.is_connector[row]]
    for row in roads[len(roads) * percent // 100 :]:
        cost = np.where(np.arange(len(flow)) == row, np.inf, 1.0)
        if np.isfinite(referee.skim(problem, cost)[problem.demand > 0]).all():
            yield row


def rows(case, repeats):
    before = case.assign(gap=GAP)
    flow = before.links["flow"].to_numpy()
    yield from closures(case, before, "Ten busiest", islice(closable(case.problem, flow), 10), repeats)
    sample = (next(closable(case.problem, flow, percent)) for percent in range(11))
    yield from closures(case, before, "Busiest tenth", sample, repeats)


def closures(case, before, title, closed_rows, repeats):
    ratios = []
    for row in closed_rows:
        link, flow = (before.links[column].iloc[row] for column in ("link_id", "flow"))
        closed = replace(case, network=case.network.edit(where={"link_id": link}, close=True))
        (cold, warm), results = take_turns([closed, closed.with_options(warm_start=before)], GAP, repeats)
        ratios.append(cold / warm)
        cells = {
            "Network": case.title,
            "Set": title,
            "Link": link,
            "Its flow": f"{flow:,.0f}",
            "Cold, s": figure(cold),
            "Warm, s": figure(warm),
            "Iterations": " and ".join(str(run.summary["iterations"]) for run in results),
            "Times as fast": figure(cold / warm),
            "Largest flow difference": figure(
                (results[0].links["flow"] - results[1].links["flow"]).abs().max()
            ),
        }
        yield cells
    summary = {"Network": case.title, "Set": title, "Link": "Median"}
    yield dict.fromkeys(cells, "") | summary | {"Times as fast": at_least(median(ratios), TARGET)}


if __name__ == "__main__":
    args = parser_of(__doc__, ["chicago", "austin"]).parse_args()
    cases = (Case.read(name).with_options(threads=args.threads) for name in args.networks)
    print_table(row for case in cases for row in rows(case, args.repeats))
