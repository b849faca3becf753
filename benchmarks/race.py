"""Race traffic-ca against whichever peers are present, on the same problems and threads.

The referee judges every tool's flows. --out gets race.md, race.json with the raw figures, and race.svg.
"""

import json
import os
import platform
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import peers
from harness import (
    Case,
    Judged,
    at_least,
    at_most,
    figure,
    gap_name,
    measure,
    median_run,
    parser_of,
    print_table,
)
from race_plot import draw
from rounds import TARGETS

import traffic_ca as tca

OURS, BICONJUGATE = "traffic-ca", "biconjugate-frank-wolfe"
GAPS = (1e-4, 1e-6, 1e-10)
TIMES_FASTER = {"chicago": 10, "berlin": 20, "austin": 20, "philadelphia": 20}  # the targets at 1e-4
TIMES_PYTRAF = {"chicago": 15, "berlin": 50, "austin": 60, "philadelphia": 60}
BICONJUGATE_TIMES_FASTER = {"chicago": 5}  # than AequilibraE, whose method it is
REPEATING_SECONDS = 30  # a peer that has run this long on a network is not run again
METHOD = """\
traffic-ca {version} and its peers had {threads} threads, on {machine} with {cores} cores.
Each row is a run of its own, timed from the loaded model to the final flows, without compiling.
It is the median of {repeats}, but a peer is not run again once it has had {repeating} s.
A round is one SciPy Dijkstra from every zone, timed by the referee.
A peer's time counts in the ratio even where its flows miss the gap.

In the plot, lines are each tool's own log, and dots are the referee's verdicts on final flows.
pytraf logs an estimate of each sweep's gap, but no time. Its dotted line spreads the sweeps evenly
between its first loading and its end, and leaves out the first, whose estimate is of that loading.
"""


@dataclass(frozen=True)
class Entry:
    """One tool's attempt at one gap."""

    tool: str
    gap: float
    run: Judged | None = None
    over: float | None = None  # the time limit, if it was hit
    failure: str | None = None


def peer_entry(name, title, problem, args):
    runs, options = [], {"gap": args.peer_gap, "threads": args.threads, "limit": args.limit}
    try:
        while len(runs) < args.repeats and sum(run.seconds for run in runs) < REPEATING_SECONDS:
            got = peers.solve(name, args.peer_python, problem, **options)
            runs.append(Judged.of(problem, args.peer_gap, got.flow, got.seconds, got.iterations, got.curve))
    except peers.OutOfTime as error:
        if not runs:
            return Entry(title, args.peer_gap, over=args.limit, failure=str(error))
    except peers.PeerFailed as error:
        return Entry(title, args.peer_gap, failure=f"failed: {error}")
    return Entry(title, args.peer_gap, median_run(runs))


def lead(run, rivals, target):
    """How many times as fast the run is as the fastest rival. One that ran out of time gives a bound."""
    times = [(each.run.seconds, "") for each in rivals if each.run]
    times += [(each.over, "over ") for each in rivals if each.over]
    if not times or run.faults:
        return ""
    seconds, bound = min(times)
    ratio = seconds / run.seconds
    is_undecided = bound and target and ratio < target
    return bound + at_least(ratio, None if is_undecided else target)


def row(case, entry, rounds_target=None, ratio="", to_pytraf=""):
    run = entry.run
    return {
        "Network": case.title,
        "Tool": entry.tool,
        "Gap": gap_name(entry.gap),
        "Seconds": figure(run.seconds) if run else entry.failure,
        "Rounds": at_most(run.rounds, rounds_target) if run else "",
        "Referee's gap": run.verdict if run else "",
        "Times as fast as the faster peer": ratio,
        "As pytraf": to_pytraf,
    }


def rows(args, present, record):
    """Run the race. `record` gathers each network's entries."""
    for name in args.networks:
        case = Case.read(name).with_options(threads=args.threads)
        rivals = [peer_entry(peer, title, case.problem, args) for peer, title in present.items()]
        yield from (row(case, entry) for entry in rivals)
        ours = []
        for gap in sorted({*GAPS, args.peer_gap}, reverse=True):
            ours.append(entry := Entry(OURS, gap, measure(case, gap, args.repeats)))
            targets = [each.get(name) if gap == GAPS[0] else None for each in (TIMES_FASTER, TIMES_PYTRAF)]
            groups = rivals, [each for each in rivals if each.tool == present.get("pytraf")]
            ratios = map(partial(lead, entry.run), groups, targets) if gap == args.peer_gap else ()
            yield row(case, entry, TARGETS.get(name, {}).get(gap), *ratios)
        if name in args.biconjugate:
            run = measure(case.with_options(method=BICONJUGATE), args.peer_gap, args.repeats)
            ours.append(entry := Entry(f"{OURS}, {BICONJUGATE}", args.peer_gap, run))
            alike = [each for each in rivals if each.tool == present.get("aequilibrae")]
            ratio = lead(run, alike, BICONJUGATE_TIMES_FASTER.get(name))
            yield row(case, entry, ratio=ratio and f"{ratio} against AequilibraE")
        links, zones = len(case.problem.tail), len(case.problem.demand)
        record[f"{case.title}: {links:,} links, {zones:,} zones"] = [asdict(each) for each in ours + rivals]


def main(argv=None):
    parser = parser_of(__doc__, list(TIMES_FASTER))
    parser.add_argument("--out", type=Path, default=Path("runs/race"), help="default: %(default)s")
    peers.add_options(parser)
    parser.add_argument("--peer-gap", type=float, default=GAPS[0], help="default: %(default)s")
    parser.add_argument("--limit", type=float, default=300, help="a peer's seconds (default: %(default)s)")
    parser.add_argument(
        "--biconjugate", nargs="+", default=[], metavar="NAME", help=f"also run our {BICONJUGATE} on these"
    )
    args = parser.parse_args(argv)
    if strays := set(args.biconjugate) - set(args.networks):
        parser.error(f"--biconjugate names {', '.join(sorted(strays))}, which --networks lacks")
    args.out.mkdir(parents=True, exist_ok=True)

    record = {}
    table = print_table(rows(args, peers.present(args.peers, args.peer_python), record))
    setting = {"version": tca.__version__, "threads": args.threads, "repeats": args.repeats}
    setting |= {"machine": f"{platform.system()} {platform.machine()}", "cores": os.cpu_count()}
    method = METHOD.format(**setting, repeating=REPEATING_SECONDS)
    (args.out / "race.md").write_text(f"{table}\n\n{method}", encoding="utf-8")
    (args.out / "race.json").write_text(json.dumps({**setting, "networks": record}), encoding="utf-8")
    draw(record, args.out / "race.svg")
    print(f"The table, the figures and the plot are in {args.out}")


if __name__ == "__main__":
    main()
