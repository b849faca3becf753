"""Close each of the three busiest links in turn, and time a cold and a warm start to 1e-8.

TRAFFIC_CA_DATA=... python benchmarks/warm_start.py [NAME]
"""

import sys

from rounds import read

import traffic_ca as tca

if __name__ == "__main__":
    network, demand, weights = read(sys.argv[1] if sys.argv[1:] else "austin")
    options = {"gap": 1e-8, "unreachable": "skip", **weights}
    before = tca.assign(network, demand, **options)
    tca.assign(network, demand, warm_start=before, max_iterations=1, **options)  # loads the kernels
    for link in before.links.nlargest(3, "flow")["link_id"]:
        closed = network.edit(where={"link_id": link}, close=True)
        cold, warm = (
            tca.assign(closed, demand, warm_start=start, **options).summary["solve_seconds"]
            for start in (None, before)
        )
        print(f"link {link}: cold {cold:.2f} s, warm {warm:.2f} s, {cold / warm:.1f} times as fast")
