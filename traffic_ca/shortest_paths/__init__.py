"""Shortest paths from many origins at once, on plain arrays.

`oracle` is the way in. It searches a `graph` by a contraction hierarchy (`ordering`, `cch`) or by `dijkstra`.
One search serves up to SLOTS origins, each in its own *slot*, and gives their *labels*: label[node, slot] is
the least cost from that slot's origin to the node. `tracing` reads the routes off the labels.
"""
