"""Close each of the busiest links in turn, and time the whole `assign` call to 1e-8, cold and warm.

Connectors are passed over, and so are links whose closing would cut a pair off.
"""

from dataclasses import replace
from itertools import islice

import numpy as np
import referee
from harness import Case, at_least, figure, parser_of, print_table, take_turns

GAP = 1e-8
TARGET = 2


def closable(problem, flow):
    """The rows of such links, the busiest first."""
    for row in np.argsort(-flow, kind="stable"):
        if not problem.is_connector[row]:
            cost = np.where(np.arange(len(flow)) == row, np.inf, 1.0)
            if np.isfinite(referee.skim(problem, cost)[problem.demand > 0]).all():
                yield row


def rows(case, count, repeats):
    before, times, differences = case.assign(gap=GAP), [], []
    for row in islice(closable(case.problem, before.links["flow"].to_numpy()), count):
        link, flow = (before.links[column].iloc[row] for column in ("link_id", "flow"))
        closed = replace(case, network=case.network.edit(where={"link_id": link}, close=True))
        seconds, (cold, warm) = take_turns([closed, closed.with_options(warm_start=before)], GAP, repeats)
        times.append([*seconds, seconds[0] / seconds[1]])
        differences.append((cold.links["flow"] - warm.links["flow"]).abs().max())
        yield cells(case, f"{link}, with {flow:,.0f} vehicles", *times[-1], differences[-1])
    yield cells(case, "Medians, and the largest difference", *np.median(times, axis=0), max(differences))


def cells(case, link, cold, warm, ratio, difference):
    return {
        "Network": case.title,
        "Closed link": link,
        "Cold, s": figure(cold),
        "Warm, s": figure(warm),
        "Times as fast": at_least(ratio, TARGET),
        "Largest flow difference": figure(difference),
    }


if __name__ == "__main__":
    parser = parser_of(__doc__, ["chicago", "austin"])
    parser.add_argument("--links", type=int, default=5, help="how many to close (default: %(default)s)")
    args = parser.parse_args()
    cases = (Case.read(name).with_options(threads=args.threads) for name in args.networks)
    print_table(row for case in cases for row in rows(case, args.links, args.repeats))
