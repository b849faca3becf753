"""What unique route flows cost: skims and a select link against a plain run, both at the default gap.

Time is that of the whole `assign` call. Memory is the peak of a process that makes a generated region and
solves it.
"""

import generated
from harness import (
    Case,
    at_most,
    figure,
    in_fresh_process,
    parser_of,
    peak_bytes,
    print_table,
    take_turns,
    timed,
)
from scale import GAP, MOST_GIGABYTES

import traffic_ca as tca

MOST_TIMES = 2


def analysis(links, column):
    """The options for skims, and for the trips on the link that has most in this column."""
    return {"skims": True, "select_link": {"one": [links["link_id"][links[column].idxmax()]]}}


def time_rows(names, repeats, threads):
    for name in names:
        plain = Case.read(name).with_options(threads=threads)
        analysed = plain.with_options(**analysis(plain.assign(gap=1e-3).links, "flow"))
        times, (_, result) = take_turns([plain, analysed], GAP, repeats)
        yield {
            "Network": plain.title,
            "Plain, seconds": figure(times[0]),
            "With skims and select link": figure(times[1]),
            "Times as long": at_most(times[1] / times[0], MOST_TIMES),
            "Largest split error": f"{result.summary['largest_split_error']:.1g}",
        }


def region_row(scale, is_analysed, threads):
    for size in 0.003, scale:  # the first loads the kernels
        network, demand = generated.region(size)
        options = analysis(network.links, "free_flow_time") if is_analysed else {}
        seconds, result = timed(tca.assign, network, demand, gap=GAP, threads=threads, **options)
    return {
        "Problem": f"region({scale:g})",
        "Run": "Skims and select link" if is_analysed else "Plain",
        "Seconds": figure(seconds),
        "Of those, after the solve": figure(seconds - result.summary["solve_seconds"]),
        "Peak memory, GB": at_most(peak_bytes() / 1e9, MOST_GIGABYTES if scale == 1 else None),
    }


if __name__ == "__main__":
    parser = parser_of(__doc__, ["austin", "philadelphia"])
    parser.add_argument("--scales", nargs="*", type=float, default=[0.1], help="of the region")
    args = parser.parse_args()
    print_table(time_rows(args.networks, args.repeats, args.threads))
    print_table(
        in_fresh_process(region_row, scale, is_analysed, args.threads)
        for scale in args.scales
        for is_analysed in (False, True)
    )
