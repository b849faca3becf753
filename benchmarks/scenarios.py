"""Time a scenario with 1,000 edits against one with none, and a batch of closures against one `assign`.

The edits are of five kinds in turn, on roads drawn at random: set by id, scale by end nodes, close by id,
close by end nodes, and add. Loading reads the scenario and its files and makes the edits, with no solve.

Closing so many roads makes a harder problem, so the whole command is also given without its solve.

The batch closes each of the ten busiest roads. Its cost per case is that of the whole `run` command, the open
case and the start-up included, over the ten closures.
"""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from harness import SOURCES, Case, at_most, figure, parser_of, print_table, timed

from traffic_ca.scenario.build import Builder
from traffic_ca.scenario.read import read_scenario

EDITS, MOST_WITH_EDITS = 1000, 1.5
CLOSURES, MOST_PER_CLOSURE = 10, 0.17


def scenario(source, tables=""):
    """The text of a scenario file for a TNTP problem."""
    weights = "".join(f"{name} = {weight}\n" for name, weight in source.weights.items())
    return (
        f"[network]\nlinks = '{source.file('net')}'\n[[classes]]\ndemand = '{source.file('trips')}'\n"
        f"[model]\nunreachable = 'skip'\n{weights}{tables}"
    )


def is_road(case):
    """Per link, whether it is no connector. Where every node is a zone, all links count."""
    return ~case.problem.is_connector | case.problem.is_connector.all()


def edits(case, count):
    roads = case.network.links[is_road(case)]
    drawn = roads.sample(count, replace=len(roads) < count, random_state=0)
    for number, link in enumerate(drawn.itertuples()):
        by_id, ends = f"link_id = {link.link_id}", f"from_node = {link.from_node}, to_node = {link.to_node}"
        like_it = (
            f"free_flow_time = {link.free_flow_time}, capacity = {link.capacity}, length = {link.length}"
        )
        kinds = [
            f"where = {{ {by_id} }}\nset = {{ capacity = {link.capacity + 100} }}",
            f"where = {{ {ends} }}\nscale = {{ capacity = 1.2, free_flow_time = 0.9 }}",
            f"where = {{ {by_id} }}\nclose = true",
            f"where = {{ {ends} }}\nclose = true",
            f"add = {{ {ends}, {like_it} }}",
        ]
        yield f"[[edits]]\n{kinds[number % len(kinds)]}\n"


def load(file):
    return Builder().prepared(read_scenario(file), file.stem)


def command_seconds(*arguments, threads):
    """The time of a command that writes to a new folder, and the table of its cases if it is a batch."""
    with TemporaryDirectory() as folder:
        out = Path(folder, "out")
        flags = [f"--out={out}", f"--threads={threads}", "--quiet"]
        command = [sys.executable, "-m", "traffic_ca", *arguments, *flags]
        seconds, ended = timed(subprocess.run, command, capture_output=True, text=True)
        if ended.returncode:
            sys.exit(f"The command ended with status {ended.returncode}:\n{ended.stdout}{ended.stderr}")
        return seconds, pd.read_csv(out / "comparison.csv") if arguments[0] == "run" else None


def edit_rows(name, folder, repeats, threads):
    source, case = SOURCES[name], Case.read(name)
    files = folder / "plain.toml", folder / "edited.toml"
    for file, tables in zip(files, ["", "".join(edits(case, EDITS))], strict=True):
        file.write_text(scenario(source, tables), encoding="utf-8")
    case.load_kernels()

    def seconds(file):
        whole, table = command_seconds("run", file, threads=threads)
        return timed(load, file)[0], whole, whole - table["solve_seconds"].sum()

    medians = np.median([[seconds(file) for file in files] for _ in range(repeats)], axis=0)
    targets = {
        "Loading": MOST_WITH_EDITS,
        "The whole command": MOST_WITH_EDITS,
        "Of that, outside the solve": None,
    }
    for (what, target), plain, edited in zip(targets.items(), *medians, strict=True):
        yield {
            source.title: what,
            "No edits, s": figure(plain),
            f"{EDITS:,} edits, s": figure(edited),
            "Ratio": at_most(edited / plain, target),
        }


def closure_rows(name, folder, repeats, threads):
    source, case, file = SOURCES[name], Case.read(name), folder / "closures.toml"
    before = case.assign()
    busiest = before.links[is_road(case)].nlargest(CLOSURES, "flow")["link_id"].tolist()
    file.write_text(
        scenario(source, f"[[sweep]]\nclose_each = {{ link_id = {busiest} }}\n"), encoding="utf-8"
    )
    closed = case.network.edit(where={"link_id": busiest[0]}, close=True)
    replace(case, network=closed).with_options(warm_start=before, unreachable="skip").load_kernels()
    weights = [f"--{name.replace('_', '-')}={weight}" for name, weight in source.weights.items()]
    alone, whole, solving = [], [], []
    for _ in range(repeats):
        files = source.file("net"), source.file("trips")
        alone.append(command_seconds("assign", *files, *weights, threads=threads)[0])
        seconds, table = command_seconds("run", file, threads=threads)
        whole.append(seconds / CLOSURES)
        solving.append(table["solve_seconds"].sum() / CLOSURES)
    one, per_case = median(alone), median(whole)
    figures = {
        "One `assign` command, s": figure(one),
        f"{CLOSURES} closures, per case, s": figure(per_case),
        "Of that, the solves": figure(median(solving)),
        "The rest": figure(per_case - median(solving)),
        "Per case, without what the open case alone would cost, s": figure(per_case - one / CLOSURES),
        "Per case, as a share of one `assign`": at_most(per_case / one, MOST_PER_CLOSURE),
    }
    return [{source.title: name, "Measured": value} for name, value in figures.items()]


if __name__ == "__main__":
    parser = parser_of(__doc__)
    for flag, default in ("edits", "philadelphia"), ("closures", "austin"):
        purpose = f"the networks for the {flag}, or none (default: {default})"
        parser.add_argument(
            f"--{flag}", nargs="*", choices=SOURCES, default=[default], metavar="NAME", help=purpose
        )
    args = parser.parse_args()
    with TemporaryDirectory() as folder:
        for rows, names in (edit_rows, args.edits), (closure_rows, args.closures):
            for name in names:
                print_table(rows(name, Path(folder), args.repeats, args.threads))
