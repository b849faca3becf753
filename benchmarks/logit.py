"""Time logit route choice to a gap of 1e-6, as a ratio to a plain run, and in heavy congestion.

Each time is that of the whole `assign` call, so it includes finding the route set.
"""

from harness import Case, at_most, figure, parser_of, print_table, take_turns

import traffic_ca as tca

# The factor on the demand, θ, and the target for the ratio.
RUNS = [(1, 0.5, 12), (2, 50, None)]


def rows(names, repeats, threads):
    for name in names:
        given = Case.read(name).with_options(threads=threads)
        for factor, theta, target in RUNS:
            plain = given if factor == 1 else given.scaled(factor)
            variants = {"Plain": plain} | {
                f"θ = {theta}, {routes}": plain.with_options(route_choice=tca.Logit(theta, routes))
                for routes in ("dial", "equilibrium")
            }
            times, results = take_turns(list(variants.values()), 1e-6, repeats)
            for title, seconds, result in zip(variants, times, results, strict=True):
                yield {
                    "Network": plain.title,
                    "Run": title,
                    "Seconds": figure(seconds),
                    "Iterations": result.summary["iterations"],
                    "Times as long": at_most(seconds / times[0], None if title == "Plain" else target),
                }


if __name__ == "__main__":
    args = parser_of(__doc__, ["chicago"]).parse_args()
    print_table(rows(args.networks, args.repeats, args.threads))
