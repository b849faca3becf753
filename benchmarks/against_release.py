"""Compare the working tree with a commit: solve time, memory, start-up and the first compilation.

The commit is unpacked by `git archive`. Each side runs the `traffic-ca` command with a cache of kernels of
its own, and the two take turns, so that a machine's slow spell falls on both alike. A ratio above 1 means
that the working tree takes more.
"""

import compileall
import io
import subprocess
import sys
import tarfile
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from command import Cost, environment, run_command
from harness import SOURCES, figure, gap_name, in_fresh_process, parser_of, print_table, timed

WORKING_TREE = Path(__file__).resolve().parents[1]
START_UPS = {
    "`import traffic_ca`, s": ["-c", "import traffic_ca"],
    "`traffic-ca --help`, s": ["-m", "traffic_ca", "--help"],
}


def unpack(commit, folder):
    archive = subprocess.run(["git", "archive", commit, "traffic_ca"], cwd=WORKING_TREE, capture_output=True)
    if archive.returncode:
        sys.exit(f"git cannot unpack {commit}: {archive.stderr.decode(errors='replace').strip()}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


class Side:
    """One version of the code, with its own cache of kernels."""

    def __init__(self, code, caches):
        self.code, self.caches, self.emptied = code, caches, 0
        compileall.compile_dir(code / "traffic_ca", quiet=1)  # Python's own compiling is not what is measured
        found = self.python("-c", "import traffic_ca; print(traffic_ca.__file__)").strip()
        if Path(found).resolve().parents[1] != code.resolve():
            sys.exit(f"Python imports {found}, not the code in {code}.")

    @property
    def cache(self):
        return str(self.caches / str(self.emptied))

    def python(self, *arguments):
        variables = environment(self.cache, self.code)
        return subprocess.check_output([sys.executable, *arguments], env=variables, text=True)

    def start_up(self, arguments):
        return timed(self.python, *arguments)[0]

    def assign(self, source, gap, threads):
        return in_fresh_process(run_command, source, gap, threads, self.cache, self.code)

    def compiling(self, threads):
        """How much longer the town takes with an empty cache than with a full one."""
        self.emptied += 1
        first, second = (self.assign(SOURCES["town"], 1e-6, threads) for _ in range(2))
        return first.seconds - second.seconds


def in_turns(sides, repeats, measure, *arguments):
    """Per side, its `repeats` measurements. The sides also take turns to go first."""
    runs = {side: [] for side in sides}
    for repeat in range(repeats):
        for side in sides[:: -1 if repeat % 2 else 1]:
            runs[side].append(measure(side, *arguments))
    return list(runs.values())


def row(name, old, new, shown=figure):
    return {"Measure": name, "Commit": shown(old), "Working tree": shown(new), "Ratio": f"{new / old:.2f}"}


def rows(sides, names, gap, repeats, threads):
    yield row("First compilation, s", *map(median, in_turns(sides, repeats, Side.compiling, threads)))
    for name, arguments in START_UPS.items():
        yield row(name, *map(median, in_turns(sides, 3 * repeats, Side.start_up, arguments)))
    old, new = map(Cost.median, in_turns(sides, repeats, Side.assign, SOURCES["town"], 1e-6, threads))
    yield row("The whole command on the town, s", old.seconds, new.seconds)
    for source in (SOURCES[name] for name in names):
        in_turns(sides, 1, Side.assign, source, 1e-1, threads)  # a larger network needs kernels of its own
        old, new = map(Cost.median, in_turns(sides, repeats, Side.assign, source, gap, threads))
        yield row(f"{source.title}: the solve to {gap_name(gap)}, s", old.solving, new.solving)
        yield row(f"{source.title}: the wait outside it, s", old.waiting, new.waiting)
        yield row(f"{source.title}: processor time in all, s", old.processor, new.processor)
        yield row(f"{source.title}: peak memory, MB", old.megabytes, new.megabytes)
        yield row(f"{source.title}: iterations", old.iterations, new.iterations, "{:.0f}".format)
        yield row(f"{source.title}: objective", old.objective, new.objective, "{:.3f}".format)


if __name__ == "__main__":
    parser = parser_of(__doc__, ["chicago", "austin", "philadelphia"])
    parser.add_argument("commit", help="the commit or tag to compare with")
    parser.add_argument("--gap", type=float, default=1e-10, help="the relative gap to solve to")
    args = parser.parse_args()
    with TemporaryDirectory() as folder:
        unpack(args.commit, Path(folder, "code"))
        sides = [Side(Path(folder, "code"), Path(folder, "old")), Side(WORKING_TREE, Path(folder, "new"))]
        print_table(rows(sides, args.networks, args.gap, args.repeats, args.threads))
