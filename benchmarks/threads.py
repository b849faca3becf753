"""Time the solve on one thread and on two, and read the serial share off Amdahl's law.

The figure for 16 cores is that law's, and no measurement: it knows nothing of memory bandwidth.
"""

from statistics import median

from harness import Case, at_least, at_most, figure, gap_name, parser_of, print_table

TARGETS = {"philadelphia": 1.6}
SERIAL_TARGETS = {("philadelphia", 1e-10): 12}  # per cent


def rows(names, repeats):
    for case, name in zip(map(Case.read, names), names, strict=True):
        for gap in 1e-6, 1e-10:
            case.load_kernels()
            turns = [
                [case.assign(gap=gap, threads=n).summary["solve_seconds"] for n in (1, 2)]
                for _ in range(repeats)
            ]
            one, two = map(median, zip(*turns, strict=True))
            serial = min(max(2 * two / one - 1, 0), 1)
            yield {
                "Network": case.title,
                "Gap": gap_name(gap),
                "One thread, s": figure(one),
                "Two threads, s": figure(two),
                "Times as fast": at_least(one / two, TARGETS.get(name)),
                "Serial share, %": at_most(100 * serial, SERIAL_TARGETS.get((name, gap))),
                "Times as fast on 16 cores": figure(1 / (serial + (1 - serial) / 16)),
            }


if __name__ == "__main__":
    args = parser_of(__doc__, list(TARGETS), threads=None).parse_args()
    print_table(rows(args.networks, args.repeats))
