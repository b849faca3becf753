"""Time the solve to 1e-10 with five times the demand, as a multiple of the plain solve's time."""

from harness import Case, at_most, figure, measure, parser_of, print_table

FACTOR, GAP, TARGET = 5, 1e-10, 12
NETWORKS = ["sioux-falls", "anaheim", "barcelona", "winnipeg", "chicago", "berlin", "austin"]


def rows(names, repeats, threads):
    for name in names:
        case = Case.read(name).with_options(threads=threads)
        plain, congested = (measure(each, GAP, repeats) for each in (case, case.scaled(FACTOR)))
        yield {
            "Network": case.title,
            "Plain, s": figure(plain.seconds),
            f"Demand × {FACTOR}, s": figure(congested.seconds),
            "Iterations": f"{plain.iterations} and {congested.iterations}",
            "Times as long": at_most(congested.seconds / plain.seconds, TARGET),
            "Referee's gap": congested.verdict,
        }


if __name__ == "__main__":
    args = parser_of(__doc__, NETWORKS).parse_args()
    print_table(rows(args.networks, args.repeats, args.threads))
