"""Disturb a known matrix, count some roads, and measure how much of the error matrix estimation takes away.

The prior is the true matrix times lognormal factors: σ 0.2 per origin and per destination, and 0.3 per cell.
A fifth of the roads are counted, or 1,000 if that is fewer. What matters is the %RMSE on the other roads. Its
target is what L-BFGS on each cell's logarithm reached in 40 equilibria, on one such prior. Time is that of
the whole call, in plain solves of the true matrix to 1e-6.
"""

import warnings
from statistics import median

import numpy as np
from harness import Case, at_most, figure, in_fresh_process, parser_of, peak_bytes, print_table, timed

import traffic_ca as tca

COUNTED_SHARE, MOST_COUNTS = 0.2, 1000
SIDES = "before", "after"
MOST_SOLVES, MOST_GB = 40, 3
MOST_ERROR = {("winnipeg", 1): 4.2, ("chicago", 1): 13.2, ("chicago", 2): 10.8}


def disturbed(demand, random):
    by_origin, by_destination = random.normal(0, 0.2, (2, len(demand.zones)))
    by_cell = random.normal(0, 0.3, len(demand.volume))
    factor = np.exp(by_origin[demand.origin] + by_destination[demand.destination] + by_cell)
    return tca.Demand(demand.trips.assign(trips=demand.volume * factor))


def counts_of(network, flow, random):
    """The true flow of every road. All but a sample are held out."""
    zones = network.zone_nodes(network.zones)
    is_road = ~np.isin(network.tail, zones) & ~np.isin(network.head, zones)
    counts = network.links[["link_id"]].assign(count=flow)[is_road]
    counted = min(round(COUNTED_SHARE * len(counts)), MOST_COUNTS)
    return counts.assign(held_out=random.permutation(len(counts)) >= counted)


def trial(case, seed):
    """The summary's `estimation`, and the seconds that it took, in plain solves."""
    random = np.random.default_rng(seed)
    plain, flow = timed(lambda: case.assign().links["flow"].to_numpy())
    prior, counts = disturbed(case.demand, random), counts_of(case.network, flow, random)
    with warnings.catch_warnings(action="ignore", category=tca.InputWarning):
        seconds, result = timed(tca.estimate, case.network, prior, counts, **case.options)
    return result.summary["estimation"], seconds / plain


def trials(name, scale, threads, seeds):
    trial(Case.read("town"), 0)  # loads the kernels
    case = Case.read(name).scaled(scale).with_options(threads=threads)
    return case.title, [trial(case, seed) for seed in range(seeds)], peak_bytes()


def row(name, scale, threads, seeds):
    """The medians over the seeds."""
    title, found, peak = in_fresh_process(trials, name, scale, threads, seeds)
    is_target, most = name == "philadelphia", MOST_ERROR.get((name, scale))

    def errors(use, target=None):
        before, after = (median(each[use][side]["percent_rmse"] for each, _ in found) for side in SIDES)
        return f"{figure(before)} → {at_most(after, target)}"

    return {
        "Network": title,
        "%RMSE on the counts": errors("fitted"),
        "On other roads": errors("held_out", most),
        "Equilibria": median(len(each["history"]) for each, _ in found),
        "Plain solves": at_most(median(ratio for _, ratio in found), MOST_SOLVES if is_target else None),
        "Peak, GB": at_most(peak / 1e9, MOST_GB if is_target else None),
    }


if __name__ == "__main__":
    args = parser_of(__doc__, ["winnipeg", "chicago", "philadelphia"]).parse_args()
    cases = [(name, k) for name in args.networks for k in (1, 2) if k == 1 or (name, k) in MOST_ERROR]
    print_table(row(name, scale, args.threads, args.repeats) for name, scale in cases)
