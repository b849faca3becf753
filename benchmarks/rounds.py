"""Time the default method in rounds. A round is one SciPy Dijkstra from every zone, timed in the same run."""

from harness import Case, at_most, figure, gap_name, measure, parser_of, print_table

TARGETS = {  # in rounds, by gap
    "chicago": {1e-6: 4, 1e-10: 2.5},
    "berlin": {1e-6: 0.3, 1e-10: 0.2},
    "austin": {1e-6: 1.8, 1e-10: 1.5},
    "philadelphia": {1e-6: 3, 1e-10: 1.8},
    "terrassa": {1e-10: 40},
}
CONGESTED_TARGETS = {"winnipeg": 40, "chicago": 15}  # to 1e-6, with three times the demand
OTHERS = ["winnipeg", "barcelona", "anaheim"]


def row(case, gap, target, repeats):
    run = measure(case, gap, repeats)
    return {
        "Network": case.title,
        "Gap": gap_name(gap),
        "Seconds": figure(run.seconds),
        "Rounds": at_most(run.rounds, target),
        "Iterations": run.iterations,
        "Referee's gap": run.verdict,
    }


def rows(names, repeats, threads):
    for name in names:
        case = Case.read(name).with_options(threads=threads)
        for gap in 1e-6, 1e-10:
            yield row(case, gap, TARGETS.get(name, {}).get(gap), repeats)
        if name in CONGESTED_TARGETS:
            yield row(case.scaled(3), 1e-6, CONGESTED_TARGETS[name], repeats)


if __name__ == "__main__":
    args = parser_of(__doc__, [*TARGETS, *OTHERS]).parse_args()
    print_table(rows(args.networks, args.repeats, args.threads))
