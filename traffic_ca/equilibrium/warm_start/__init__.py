"""Starting from an earlier run's routes.

`earlier_run` matches that run to the problem. If the graph has lost arcs or has other turns, `rebuilding`
first moves the routes onto the new graph. Then `copying` hands them to the problem's blocks, and `presolve`
reroutes the origins that the change has upset most.
"""
