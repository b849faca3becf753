"""Solve generated problems to 1e-6: a road-like region of growing size, and dense grids.

Each is one run in a process of its own. Its peak memory includes making the problem, but not the referee.
A grid is the worst case for the hierarchy, and has many routes of equal cost.
"""

import generated
from harness import Case, Judged, at_most, figure, in_fresh_process, parser_of, peak_bytes, print_table

import traffic_ca as tca

GAP = 1e-6
MOST_GIGABYTES = 12  # for the region at scale 1
GRID_ZONES = (1000, 50)
MOST_ROUNDS = {"grid(50, 625)": 30}


def row(make, arguments, threads, most_gigabytes=None):
    for small in generated.region(0.003), generated.grid(10, 5):
        tca.assign(*small, threads=threads)  # loads the kernels
    network, demand = make(*arguments)
    result = tca.assign(network, demand, gap=GAP, threads=threads)
    peak, links = peak_bytes(), result.links
    case = Case.generated(f"{make.__name__}({', '.join(map(str, arguments))})", network, demand)
    run = Judged.of_result(case.problem, GAP, result)
    return {
        "Problem": case.title,
        "Links": f"{len(links):,}",
        "Zones": f"{len(network.zones):,}",
        "Pairs": f"{len(demand.volume):,}",
        "Time over free flow": figure(
            links["flow"] @ links["time"] / (links["flow"] @ links["free_flow_time"])
        ),
        "Seconds": figure(run.seconds),
        "Rounds": at_most(run.rounds, MOST_ROUNDS.get(case.title)),
        "Iterations": run.iterations,
        "Peak memory, GB": at_most(peak / 1e9, most_gigabytes),
        "Referee's gap": run.verdict,
    }


def rows(scales, sides, threads):
    for scale in scales:
        yield in_fresh_process(
            row, generated.region, [scale], threads, MOST_GIGABYTES if scale == 1 else None
        )
    for side in sides:
        for zones in GRID_ZONES:
            yield in_fresh_process(row, generated.grid, [side, min(zones, side**2 // 4)], threads)


if __name__ == "__main__":
    parser = parser_of(__doc__, repeats=None)
    parser.add_argument("--scales", nargs="*", type=float, default=[0.1, 0.3, 1], help="of the region")
    parser.add_argument("--sides", nargs="*", type=int, default=[50], help="of the grids, in nodes")
    args = parser.parse_args()
    print_table(rows(args.scales, args.sides, args.threads))
