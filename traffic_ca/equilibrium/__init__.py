"""Traffic assignment as a cost approximation problem.

`formulation` turns a network and its demand into a `problem` on arrays. `solve` runs the paper's loop on it,
with one of the `methods`: a subproblem from `route_based` or `link_based`, and a step rule. `warm_start`
supplies the first routes from an earlier run.
"""
