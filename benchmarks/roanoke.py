"""A whole study of Roanoke from the agency's own files, and how its matrix fits counts that were held out.

The study takes commands and one scenario file: read, distribute, validate, estimate, widen a road, appraise.

The prior is a gravity model of the trip ends. Each of five folds holds out a fifth of the roads, with both of
their directions. The target is the %RMSE of the agency's own model on the same counts. The trip ends come
from the agency's volumes and the capacities are round values of our own, so this is no independent forecast.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from harness import at_most, figure, parser_of, print_table, public_data

import traffic_ca as tca

FOLDS, PERIOD_HOURS, AGENCY_ERROR = 5, 10, 35.6


READING = "--period-hours 10 --column zone_id= --column direction= --length-unit mi --speed-unit mph"
WIDER = """
[network]
links = {network}
link_defaults = {defaults}
period_hours = 10
columns = {{ zone_id = "", direction = "" }}
length_unit = "mi"
speed_unit = "mph"

[[classes]]
demand = "base/demand.omx"

[[edits]]
where = {{ name = "COLONIAL AVE SW" }}
scale = {{ capacity = 2 }}
"""


def whole_study(folder):
    """Run the study's commands in this folder, and return its figures."""
    network, study = public_data() / "agency" / "roanoke-gmns", public_data() / "agency" / "roanoke-study"
    defaults, counts = study / "link_defaults.csv", ["--counts", study / "counts.csv"]
    reading = ["--link-defaults", defaults, *READING.split()]
    scenario = WIDER.format(network=json.dumps(str(network)), defaults=json.dumps(str(defaults)))
    (folder / "wider.toml").write_text(scenario, encoding="utf-8")
    for command in (
        ["check", network, *reading],
        ["distribute", network, study / "trip_ends.csv", *reading, "--beta=0.1", *counts, "--out=prior"],
        ["estimate", network, "prior/demand.omx", *reading, *counts, "--out=base"],
        ["report", "base"],
        ["run", "wider.toml", "--out=schemes"],
        ["diff", "base", "schemes/wider", "--out=benefit"],
    ):
        subprocess.run(
            [sys.executable, "-m", "traffic_ca", *command], cwd=folder, check=True, capture_output=True
        )
    prior, base, benefit = (
        json.loads((folder / name / "summary.json").read_bytes()) for name in ("prior", "base", "benefit")
    )
    return {
        "Prior, %RMSE": figure(prior["counts"]["all"]["percent_rmse"]),
        "Estimated, %RMSE on the fitted counts": figure(base["counts"]["all"]["percent_rmse"]),
        "Benefit, vehicle-minutes": figure(benefit["user_benefit"]),
        "Its noise": figure(benefit["user_benefit_noise"]),
    }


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
    with tempfile.TemporaryDirectory() as scratch:
        print_table([whole_study(Path(scratch))])
    print_table(row(beta, args.repeats, args.threads) for beta in (0.1, 0.15))
