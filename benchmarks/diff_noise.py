"""Hold the noise that a diff states for each link against the diff of the same runs at a gap of 1e-12.

The small edit takes a fiftieth of the capacity of a link of middling load, and the large one half of that of
the five busiest. Links of constant time are left out, as no gap makes their flows unique.

Beyond: of the links whose change is off by over a hundredth of a vehicle, those where it is off by more than
the noise. False: links shown as changed, whose true change is under a tenth of that or has the other sign.
Hidden: the share of all true change that is on links within their noise.
"""

import warnings
from dataclasses import replace

import numpy as np
from harness import Case, at_most, figure, parser_of, print_table, timed

import traffic_ca as tca

VARIANTS = {
    "default": {},
    "loose": {"gap": 1e-4},
    "frank-wolfe": {"method": "biconjugate-frank-wolfe", "gap": 1e-4},
    "no-routes": {},
    "system": {"objective": "system"},
    "elastic": {"elastic": tca.Elastic("power", elasticity=-0.5)},
    "logit": {"route_choice": tca.Logit(0.5), "gap": 1e-4},
    "conical": {},
}


def edits(case, run):
    """The case with each edit, by name."""
    links = case.network.links
    congested = np.flatnonzero(run.links.time > 1.001 * links.free_flow_time)
    by_flow = congested[np.argsort(run.links.flow.to_numpy()[congested])]
    for name, rows, factor in [("small", by_flow[[len(by_flow) // 2]], 0.98), ("large", by_flow[-5:], 0.5)]:
        capacity = links.capacity.where(~np.isin(np.arange(len(links)), rows), factor * links.capacity)
        yield name, replace(case, network=case.network.replace(links=links.assign(capacity=capacity)))


def judged(links, true):
    """How a diff's links stand against the true changes."""
    error, is_shown = (links.flow_change - true).abs(), links.flow_change.abs() > links.flow_noise
    is_off = error > 0.01
    return {
        "error": error.max(),
        "beyond": (error > links.flow_noise)[is_off].sum() / max(is_off.sum(), 1),
        "false": int((is_shown & is_off & (true / links.flow_change < 0.1)).sum()),
        "hidden": true[~is_shown].abs().sum() / true.abs().sum(),
    }


def _benefit_error(changes, exact):
    if (benefit := changes.summary["user_benefit"]) is None:
        return "–"
    return at_most(abs(benefit - exact.summary["user_benefit"]) / changes.summary["user_benefit_noise"], 1)


def rows(names, variants, threads):
    warnings.simplefilter("ignore", tca.InputWarning)
    for name in names:
        for variant in variants:
            case = Case.read(name).with_options(threads=threads, **VARIANTS[variant])
            if variant == "conical":
                case = replace(case, network=case.network.replace(delay=[tca.Delay("conical", alpha=4)]))
            exact = {"gap": 1e-12, "method": "truncated-newton"}
            a, exact_a = case.assign(), case.assign(**exact)
            for edit, edited in edits(case, exact_a):
                (solving, b), exact_b = timed(edited.assign), edited.assign(**exact)
                runs = [replace(run, _routes=None) for run in (a, b)] if variant == "no-routes" else (a, b)
                seconds, changes = timed(tca.diff, *runs)
                rises = (a.links.free_flow_time > 0) & (a.links.alpha * a.links.beta > 0)
                true = (exact_b.links.flow - exact_a.links.flow)[rises]
                found = judged(changes.links[rises], true)
                yield {
                    "Network": case.title,
                    "Runs": variant,
                    "Edit": edit,
                    "Largest change": figure(true.abs().max()),
                    "Largest error": figure(found["error"]),
                    "Largest noise": figure(changes.links.flow_noise[rises].max()),
                    "Beyond, %": at_most(100 * found["beyond"], 5),
                    "False": found["false"],
                    "Hidden, %": figure(100 * found["hidden"]),
                    "Benefit's error / noise": _benefit_error(changes, tca.diff(exact_a, exact_b)),
                    "Diff / run": figure(seconds / solving),
                }


if __name__ == "__main__":
    parser = parser_of(__doc__, ["anaheim", "chicago", "barcelona"], repeats=None)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=["default"])
    args = parser.parse_args()
    print_table(rows(args.networks, args.variants, args.threads))
