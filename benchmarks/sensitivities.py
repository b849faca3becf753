"""Measure what sensitivities add to a run to 1e-10: the time of the `assign` call, and the peak memory."""

import warnings
from statistics import median

from harness import SOURCES, at_most, figure, in_fresh_process, parser_of, peak_bytes, print_table, timed

import traffic_ca as tca

GAP, MOST_TIME, MOST_MEMORY = 1e-10, 2, 1.5


def cost(name, threads, sensitivities):
    """Seconds and megabytes. A small run first loads the kernels."""
    warnings.simplefilter("ignore", tca.InputWarning)
    source, options = SOURCES[name], {"gap": GAP, "threads": threads, "sensitivities": sensitivities}
    network, demand = tca.read_network(source.file("net")), tca.read_demand(source.file("trips"))
    tca.assign(network, tca.Demand(demand.trips.head(200)), **options | source.weights)
    seconds, result = timed(tca.assign, network, demand, **options | source.weights)
    assert result.converged and ("sensitivities" in result.summary) == sensitivities
    return seconds, peak_bytes() / 1e6


def row(name, threads, repeats):
    in_fresh_process(cost, "chicago", threads, True)  # compiling is no part of it
    turns = [
        [in_fresh_process(cost, name, threads, asked) for asked in (False, True)] for _ in range(repeats)
    ]
    plain, more = ([median(each) for each in zip(*runs, strict=True)] for runs in zip(*turns, strict=True))
    return {
        "Network": SOURCES[name].title,
        "Plain, s": figure(plain[0]),
        "Times that": at_most(more[0] / plain[0], MOST_TIME),
        "Plain, MB": figure(plain[1]),
        "Times that memory": at_most(more[1] / plain[1], MOST_MEMORY),
    }


if __name__ == "__main__":
    args = parser_of(__doc__, ["philadelphia"]).parse_args()
    print_table(row(name, args.threads, args.repeats) for name in args.networks)
