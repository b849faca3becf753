"""Estimate Roanoke's daily matrix from the agency's counts, and judge it on counts that were held out.

The prior is a gravity model of the trip ends. Each of five folds holds out a fifth of the roads, with both of
their directions. The target is the %RMSE of the agency's own model on the same counts. The trip ends come
from the agency's volumes and the capacities are round values of our own, so this is no independent forecast.
"""

import warnings

import numpy as np
import pandas as pd
from harness import at_most, figure, parser_of, print_table, public_data

import traffic_ca as tca

FOLDS, PERIOD_HOURS, AGENCY_ERROR = 5, 10, 35.6


def percent_rmse(counts, column):
    return 100 * np.sqrt(((counts[column] - counts["count"]) ** 2).mean()) / counts["count"].mean()


def row(beta, seeds, threads):
    """The mean over several ways of dealing the roads into folds."""
    agency = public_data() / "agency"
    study = agency / "roanoke-study"
    network = tca.read_network(
        agency / "roanoke-gmns",
        link_defaults=study / "link_defaults.csv",
        period_hours=PERIOD_HOURS,
        columns={"zone_id": ""},  # the external stations are not marked as zones
    )
    prior = tca.assign(network, tca.Gravity(pd.read_csv(study / "trip_ends.csv"), beta=beta), threads=threads)
    counts, errors, cells = pd.read_csv(study / "counts.csv"), [], []
    road, roads = pd.factorize(counts["road"])
    for seed in range(seeds):
        fold, held_out = np.random.default_rng(seed).permutation(len(roads))[road] % FOLDS, []
        for k in range(FOLDS):
            some = counts.assign(held_out=fold == k)
            result = tca.estimate(network, prior.demand, some, warm_start=prior, threads=threads)
            held_out.append(result.counts[fold == k])
            cells.append(result.summary["estimation"]["changes"][0]["cells"]["r_squared"])
        errors.append([percent_rmse(pd.concat(held_out), each) for each in ("modelled_before", "modelled")])
    before, after = np.array(errors).T
    return {
        "β": beta,
        "Prior, %RMSE": figure(before.mean()),
        "Held out, %RMSE": at_most(after.mean(), AGENCY_ERROR),
        "Worst dealing": figure(after.max()),
        "Cells, least R²": f"{min(cells):.3f}",
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", tca.InputWarning)
    args = parser_of(__doc__).parse_args()
    print_table(row(beta, args.repeats, args.threads) for beta in (0.1, 0.15))
