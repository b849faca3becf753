"""Distribute a network's own trip ends by a gravity model, and compare that with a plain solve of its matrix.

Both run to a gap of 1e-6, in a process of their own. The last column comes from a further run to 1e-8: the
largest relative difference between its matrix and a gravity model that is balanced here, from its skims.
"""

from dataclasses import replace
from statistics import median

import numpy as np
import pandas as pd
from harness import Case, at_most, figure, in_fresh_process, parser_of, peak_bytes, print_table

import traffic_ca as tca

BETA, GAP, TIGHT_GAP = 0.1, 1e-6, 1e-8
MOST_TIMES, MOST_GB, MOST_ERROR = 10, 2, 1e-4


def trip_ends(demand):
    trips = demand.trips.query("origin != destination")
    sums = {"productions": "origin", "attractions": "destination"}
    ends = pd.DataFrame({name: trips.groupby(end)["trips"].sum() for name, end in sums.items()})
    return ends.reindex(demand.zones).fillna(0.0)


def cases(name, threads):
    plain = Case.read(name).with_options(threads=threads)
    return plain, replace(plain, demand=tca.Gravity(trip_ends(plain.demand), beta=BETA))


def solves(name, threads, repeats):
    """The median seconds of a plain and of a combined solve, the latter's iterations, and the peak memory."""
    both = cases(name, threads)
    for case in both:
        case.load_kernels()
    turns = [[case.assign(gap=GAP).summary for case in both] for _ in range(repeats)]
    assert all(summary["converged"] for turn in turns for summary in turn)
    seconds = [median(summary["solve_seconds"] for summary in runs) for runs in zip(*turns, strict=True)]
    return *seconds, turns[0][1]["iterations"], peak_bytes()


def largest_error(name, threads):
    plain, combined = cases(name, threads)
    result = combined.assign(gap=TIGHT_GAP, skims=True)
    cost, made = result.skims["cost"], result.demand
    productions, attractions = trip_ends(plain.demand).reindex(cost.index).fillna(0.0).to_numpy().T
    seed, b = np.exp(-BETA * cost.to_numpy()) * (1 - np.eye(len(cost))), attractions
    while True:
        a = productions / np.maximum(seed @ b, 1e-300)
        b, before = attractions / np.maximum(a @ seed, 1e-300), b
        if np.allclose(b, before, rtol=1e-12, atol=0):
            break
    return np.abs(made.volume / (a[:, None] * seed * b)[made.origin, made.destination] - 1).max()


def row(name, threads, repeats):
    plain, combined, iterations, peak = in_fresh_process(solves, name, threads, repeats)
    is_target, error = name == "philadelphia", in_fresh_process(largest_error, name, threads)
    return {
        "Network": name,
        "Plain, s": figure(plain),
        "Combined, s": figure(combined),
        "Iterations": iterations,
        "Times as long": at_most(combined / plain, MOST_TIMES if is_target else None),
        "Peak, GB": at_most(peak / 1e9, MOST_GB if is_target else None),
        "Largest error, per million": at_most(1e6 * error, 1e6 * MOST_ERROR),
    }


if __name__ == "__main__":
    args = parser_of(__doc__, ["chicago", "philadelphia"], repeats=1).parse_args()
    print_table(row(name, args.threads, args.repeats) for name in args.networks)
