"""Time classes, turn rules and elastic demand, as ratios to a plain run to 1e-6.

Each time is that of the whole `assign` call.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from harness import Case, at_most, figure, parser_of, print_table, take_turns
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

import traffic_ca as tca

# Each class's share of the car equivalents, its own, and the share of a mean link's time that distance adds.
CLASSES = {"car": (0.7, 1.0, 0.0), "van": (0.2, 1.5, 0.15), "truck": (0.1, 2.5, 0.4)}
BANNED_LINKS = 0.05  # of all links, for trucks
BANNED_TURNS = 0.1  # of the ruled turns that have a way round


def spare_links(problem):
    """Links that could all be closed at once: those outside the trees from and to one node of the core."""
    tail, head, nodes = problem.tail, problem.head, problem.nodes
    is_road = np.minimum(tail, head) >= problem.closed
    graph = csr_array((np.ones(is_road.sum()), (tail[is_road], head[is_road])), shape=(nodes, nodes))
    part = connected_components(graph, connection="strong")[1]
    is_core = part == np.bincount(part).argmax()
    before, after = (breadth_first_order(each, is_core.argmax())[1] for each in (graph, graph.T))
    return is_core[tail] & is_core[head] & (before[head] != tail) & (after[tail] != head)


def with_classes(case):
    """The same car equivalents in three unlike classes, of which one may not use some links."""
    links, spare = case.network.links, np.flatnonzero(spare_links(case.problem))
    rows = np.random.default_rng(0).permutation(spare)[: round(BANNED_LINKS * len(links))]
    options = dict(case.options)
    weight, pace = options.pop("distance_weight", 0), links["free_flow_time"].sum() / links["length"].sum()
    classes = [
        tca.UserClass(case.demand.scaled(share / pce), name, pce=pce, distance_weight=weight + extra * pace)
        for name, (share, pce, extra) in CLASSES.items()
    ]
    classes[-1] = replace(classes[-1], banned={"link_id": links["link_id"].iloc[rows].tolist()})
    return replace(case, demand=classes, options=options)


def turn_rules(problem, share):
    """A rule for every turn at a `share` of the nodes, with links as rows. No ban cuts a pair off.

    A penalty is up to half of the median link's time.
    """
    rng, rows = np.random.default_rng(0), np.arange(len(problem.tail))
    junctions = np.intersect1d(problem.tail, problem.head)
    ruled = rng.permutation(junctions[junctions >= problem.closed])[: round(share * problem.nodes)]
    entering = pd.DataFrame({"from_link": rows, "node": problem.head})[np.isin(problem.head, ruled)]
    turns = entering.merge(pd.DataFrame({"to_link": rows, "node": problem.tail})).drop(columns="node")
    has_way_round = spare_links(problem)[turns.to_numpy()].any(axis=1)
    banned = has_way_round & (rng.random(len(turns)) < BANNED_TURNS)
    penalty = rng.uniform(0, np.median(problem.free_time) / 2, len(turns))
    return turns.assign(penalty=np.where(banned, np.nan, penalty), banned=banned)


def with_turns(case, turns):
    ids = case.network.links["link_id"].to_numpy()
    turns = turns.assign(from_link=ids[turns["from_link"]], to_link=ids[turns["to_link"]])
    return replace(case, network=case.network.with_turns(turns))


def with_elastic_demand(case):
    """Elasticity −0.5 around the plain run's costs, on roads with 70 % of their capacity."""
    costs = case.assign(skims=True).skims["cost"]
    narrowed = replace(case, network=case.network.edit(where={}, scale={"capacity": 0.7}))
    return narrowed.with_options(elastic=tca.Elastic("power", elasticity=-0.5, reference_cost=costs))


def rows(names, repeats, threads):
    for name in names:
        plain = Case.read(name).with_options(threads=threads)
        variants = {
            "Plain": (plain, None),
            "Three classes": (with_classes(plain), 3.5),
            "Turn rules at a tenth of the nodes": (with_turns(plain, turn_rules(plain.problem, 0.1)), 2),
            "Elastic demand": (with_elastic_demand(plain), 5 if name == "chicago" else None),
        }
        times, results = take_turns([case for case, _ in variants.values()], 1e-6, repeats)
        for (title, (_, target)), seconds, result in zip(variants.items(), times, results, strict=True):
            yield {
                "Network": plain.title,
                "Run": title,
                "Seconds": figure(seconds),
                "Iterations": result.summary["iterations"],
                "Times as long": at_most(seconds / times[0], target),
            }


if __name__ == "__main__":
    args = parser_of(__doc__, ["chicago", "austin"]).parse_args()
    print_table(rows(args.networks, args.repeats, args.threads))
