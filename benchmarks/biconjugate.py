"""Race biconjugate Frank–Wolfe against AequilibraE's, to 1e-4 on Chicago Sketch.

TRAFFIC_CA_DATA=... python benchmarks/biconjugate.py [A PYTHON THAT HAS AEQUILIBRAE]
"""

import json
import subprocess
import sys
from pathlib import Path

import referee
from rounds import PROBLEMS, files_of, read

import traffic_ca as tca

if __name__ == "__main__":
    network, demand, weights = read("chicago")
    options = {"method": "biconjugate-frank-wolfe", "gap": 1e-4, "threads": 2, **weights}
    tca.assign(network, demand, max_iterations=1, **options)  # loads the kernels
    result = tca.assign(network, demand, **options)
    problem = referee.read(*files_of("chicago"), *PROBLEMS["chicago"][1:3])
    ours = {"solve_seconds": result.summary["solve_seconds"]}
    ours |= referee.judge(problem, result.links["flow"].to_numpy())

    python = sys.argv[1] if sys.argv[1:] else sys.executable
    flags = [f"--{name.replace('_', '-')}={weight}" for name, weight in weights.items()]
    command = [
        python,
        Path(__file__).with_name("peers.py"),
        "aequilibrae",
        *files_of("chicago"),
        "1e-4",
        *flags,
    ]
    theirs = json.loads(subprocess.check_output(command, timeout=600).splitlines()[-1])
    for name, found in ("traffic-ca", ours), ("AequilibraE", theirs):
        print(f"{name:12} {found['solve_seconds']:6.2f} s, gap {found['relative_gap']:.1e}")
    print(f"{theirs['solve_seconds'] / ours['solve_seconds']:.1f} times as fast")
