"""Hold `optimize`, with its defaults, against brute force on seeded random problems of two variables.

Brute force is a grid of ordinary runs, and then finer grids around its best point. It uses no derivatives.
The networks are small and congested, so their routes come and go within the bounds: kinks and plateaus.
"""

import itertools
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from harness import at_most, figure, parser_of, print_table, timed

import traffic_ca as tca

NODES, ZONES = 6, 3
MOST_MISSED = 0.1  # per cent of what brute force gains
KINDS = [("toll", "toll"), ("capacity", "toll"), ("capacity", "capacity")]
TOLL_WEIGHTS = {"hurried": 0.5, "thrifty": 2.0}


def problem(seed, folder):
    """Write a problem's files. Returns its network, its classes and its two [[design]] tables."""
    rng = np.random.default_rng(seed)
    ring = np.column_stack([np.arange(NODES), np.roll(np.arange(NODES), 1)])
    ends = np.vstack([ring, ring[:, ::-1], [rng.choice(NODES, 2, replace=False) for _ in range(6)]]) + 1
    pd.DataFrame({
        "link_id": np.arange(len(ends)),
        "from_node": ends[:, 0],
        "to_node": ends[:, 1],
        "free_flow_time": rng.uniform(1, 8, len(ends)),
        "capacity": rng.uniform(20, 80, len(ends)),
        "alpha": rng.choice([0.05, 1], len(ends)),
        "beta": rng.choice([1, 4], len(ends)),
    }).to_csv(folder / "links.csv", index=False)  # fmt: skip
    network, classes = tca.read_network(folder / "links.csv", block_zones=False), []
    text = '[network]\nlinks = "links.csv"\nblock_zones = false\n'
    for name, weight in list(TOLL_WEIGHTS.items())[: 1 + seed % 2]:
        pairs = pd.DataFrame(
            itertools.permutations(range(1, 2 * ZONES, 2), 2), columns=["origin", "destination"]
        )
        pairs.assign(trips=rng.uniform(20, 90, len(pairs))).to_csv(folder / f"{name}.csv", index=False)
        classes.append(tca.UserClass(tca.read_demand(folder / f"{name}.csv"), name, toll_weight=weight))
        text += f'[[classes]]\nname = "{name}"\ndemand = "{name}.csv"\ntoll_weight = {weight}\n'
    links, optimum = (tca.assign(network, classes, objective=each).links for each in ("user", "system"))
    worth = {"capacity": links["time"] - links["free_flow_time"], "toll": links["flow"] - optimum["flow"]}
    tables = []
    for change in KINDS[seed % 3]:
        link = rng.choice(worth[change].nlargest(4).index)
        worth[change] = worth[change].drop(link)
        most, cost = (rng.choice([10, 100]), 0) if change == "toll" else (200, rng.uniform(0.5, 8))
        tables.append((link, change, most, cost, power := rng.choice([0.7, 1, 1.3])))
        text += f'[[design]]\nwhere.link_id = {link}\nchange = "{change}"\n'
        text += f"max = {most}\ncost = {cost}\ncost_power = {power}\n"
    (folder / "design.toml").write_text(text)
    return network, classes, tables


def brute_force(network, classes, tables, points):
    """The least objective on the grids."""

    def objective(design):
        links, investment = network.links.astype({"toll": float}), 0.0
        for (link, change, _, cost, power), added in zip(tables, design, strict=True):
            links.loc[link, change] += added
            investment += cost * added**power
        run = tca.assign(network.replace(links=links), classes, gap=1e-11, threads=1)
        return run.summary["vehicle_time"] + investment

    axes = [most * np.linspace(0, 1, points) ** 2 for _, _, most, *_ in tables]
    for _ in range(5):
        least, best = min((objective(design), design) for design in itertools.product(*axes))
        places = [np.searchsorted(axis, value) for axis, value in zip(axes, best, strict=True)]
        around = [axis[max(k - 1, 0) : k + 2] for axis, k in zip(axes, places, strict=True)]
        axes = [np.unique([*near, *(near[1:] + near[:-1]) / 2]) for near in around]
    return least


def row(seed, points):
    with TemporaryDirectory() as folder:
        network, classes, tables = problem(seed, Path(folder))
        seconds, result = timed(tca.optimize, Path(folder) / "design.toml", threads=1)
    design, (grid_seconds, least) = (
        result.summary["design"],
        timed(brute_force, network, classes, tables, points),
    )
    gain = max(design["vehicle_time_before"] - least, 1e-5 * least)
    return {
        "Seed": seed,
        "Changes": " and ".join(change for _, change, *_ in tables),
        "Classes": len(classes),
        "Before": f"{design['vehicle_time_before']:.3f}",
        "Brute force": f"{least:.3f}",
        "Found": f"{design['objective']:.3f}",
        "Gain missed, %": at_most(max(100 * (design["objective"] - least) / gain, 0), MOST_MISSED),
        "Equilibria": sum(each["equilibria"] for each in design["starts"]),
        "Share of its time": figure(seconds / grid_seconds),
    }


if __name__ == "__main__":
    parser = parser_of(__doc__, repeats=0, threads=0)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(12), help="one problem for each")
    parser.add_argument("--points", type=int, default=21, help="on each side of the first grid")
    args = parser.parse_args()
    warnings.simplefilter("ignore", tca.InputWarning)
    print_table(row(seed, args.points) for seed in args.seeds)
