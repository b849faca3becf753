"""Check classes against AequilibraE, and turn rules against pytraf. The exit status is 1 if either fails.

Two answers x and y to one problem cannot be far apart. Call gap × total cost an answer's excess. Then
their objectives differ by at most the sum of the excesses, and so does (t(x) − t(y)) · (x − y) from 0.
Each comparison is repeated with a part of the model left out of our run, and must then fail.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
import peers
import referee
from features import turn_rules, with_turns
from harness import Case, parser_of, print_table, public_data

import traffic_ca as tca

OUR_GAP = 1e-12
PEER_SECONDS = 600
PCE = {"car": 1.0, "motorcycle": 0.4, "trucks": 2.5}
TURN_NETWORKS = ["sioux-falls", "anaheim", "chicago"]
RULED_NODES = 1 / 3


def compare(title, case, flow, objective, gap, should_agree):
    """Our answer to the case, beside a peer's flow, objective and gap."""
    ours, problem = case.assign(gap=OUR_GAP), case.problem
    our_flow, our_objective = ours.links["flow"].to_numpy(), ours.summary["objective"]
    penalties = (
        ours.summary["vehicle_time"] - our_flow @ ours.links["time"] if case.network.turns is not None else 0
    )
    excess = (abs(gap) + OUR_GAP) * (problem.cost(flow) @ flow + penalties)
    apart = max(
        abs(objective - our_objective), (problem.cost(flow) - problem.cost(our_flow)) @ (flow - our_flow)
    )
    agrees = bool(apart <= excess)
    return {
        "Network": case.title,
        "Our run": title,
        "Our objective": f"{our_objective:,.4f}",
        "Peer's objective": f"{objective:,.4f}",
        "Peer's gap": f"{gap:.1e}",
        "Largest flow difference": f"{np.abs(flow - our_flow).max():.4g}",
        "Apart": f"{apart:.2e} (target {'≤' if should_agree else '>'} {excess:.2e})",
        "Verdict": ("agrees" if agrees else "differs") + ("" if agrees == should_agree else ", **wrongly**"),
    }


def classes(solve):
    """The classes have the same costs, so the referee can judge the peer's flow as one of car equivalents."""
    case, file = Case.read("sioux-falls"), public_data() / "omx" / "SiouxFalls_three_classes.omx"
    demands = {name: tca.read_demand(file, matrix=name) for name in PCE}
    trips, pce = np.stack([_matrix(file, name) for name in PCE]), list(PCE.values())
    case = replace(case, problem=replace(case.problem, demand=np.tensordot(pce, trips, 1)))
    flow = solve(case.problem, gap=1e-6, demand=trips, pce=pce).flow
    verdict = referee.judge(case.problem, flow)
    for title, weights in ("Three classes", PCE), ("With equal car equivalents", dict.fromkeys(PCE, 1.0)):
        ours = replace(case, demand=[tca.UserClass(demands[name], name, pce=weights[name]) for name in PCE])
        yield compare(title, ours, flow, verdict["objective"], verdict["relative_gap"], weights is PCE)


def _matrix(file, name):
    """Read without traffic-ca. The file lists its zones in order."""
    import h5py

    with h5py.File(file) as omx:
        trips = omx["data"][name][:]
    np.fill_diagonal(trips, 0)
    return trips


def turns(solve):
    """The referee knows no turns, so the peer's objective and gap are its own."""
    for case in map(Case.read, TURN_NETWORKS):
        rules = turn_rules(case.problem, RULED_NODES)
        peer = solve(case.problem, gap=1e-10, **{name: rules[name].to_numpy() for name in rules})
        variants = {
            f"{(~rules['banned']).sum():,} penalties and {rules['banned'].sum():,} bans": rules,
            "Without the penalties": rules.assign(penalty=0.0),
            "Without the bans": rules.assign(banned=False),
        }
        for title, ours in variants.items():
            yield compare(title, with_turns(case, ours), peer.flow, peer.objective, peer.gap, ours is rules)
        yield from turn_capacities(solve, case, rules)


def turn_capacities(solve, case, rules):
    """Every other turn that has a penalty gets a quarter of the median link's capacity."""
    is_limited = ~rules["banned"] & (np.arange(len(rules)) % 2 == 0)
    limits = {"capacity": np.median(case.problem.capacity) / 4, "alpha": 0.5, "beta": 3.0}
    rules = rules.assign(**{name: np.where(is_limited, value, np.nan) for name, value in limits.items()})
    theirs = rules.rename(columns={"capacity": "delay_capacity", "alpha": "delay_b", "beta": "delay_power"})
    theirs = theirs.assign(
        delay_free_flow=rules["penalty"].where(is_limited), penalty=rules["penalty"].mask(is_limited)
    )
    peer = solve(case.problem, gap=1e-10, **{name: theirs[name].to_numpy() for name in theirs})
    variants = {
        f"With {is_limited.sum():,} capacities": rules,
        "With those 1 % higher": rules.assign(capacity=1.01 * rules["capacity"]),
    }
    for title, ours in variants.items():
        yield compare(title, with_turns(case, ours), peer.flow, peer.objective, peer.gap, ours is rules)


def main():
    parser = parser_of(__doc__, repeats=None)
    peers.add_options(parser)
    args = parser.parse_args()
    checks, tables = {"aequilibrae": classes, "pytraf": turns}, []
    for name, title in peers.present(args.peers, args.peer_python).items():
        print(f"Against {title}:\n")
        solve = partial(peers.solve, name, args.peer_python, threads=args.threads, limit=PEER_SECONDS)
        try:
            tables.append(print_table(checks[name](solve)))
        except peers.PeerFailed as error:
            sys.exit(f"{title} gave no flows: {error}")
    return int(any("wrongly" in table for table in tables))


if __name__ == "__main__":
    sys.exit(main())
