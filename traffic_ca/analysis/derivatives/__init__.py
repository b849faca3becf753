"""Derivatives of the equilibrium, with drivers free to reroute.

Near an equilibrium, flow can only move between routes that cost the same, and they go on costing the same.
That is a linear system, and one solve of it gives the derivatives of a total by every link and OD pair.

`segments` and `tied_shifts` find the ways in which flow can move, and `basis` keeps a few that span them all.
`linearisation` solves the system, at a solved iterate and on arrays. `link_parameters` relates capacities and
free-flow times to costs, and `route_means` and `all_pairs` relate trips to arcs. `vehicle_time` gives the
columns of links.csv. For a finished run, `kept_model` and `solving_on` make the iterate, and `frames` the
user's tables.
"""
