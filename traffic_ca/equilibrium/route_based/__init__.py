"""The route-based methods: truncated Newton, gradient projection and proximal point.

After the `first_loading`, each iteration has these steps:

1. Column generation (`iterate`): search, measure the gap, and add each OD pair's shortest route.
2. List the `flow_shifts` between each pair's routes, and merge those that differ in the same links, by the
   `register`. Their `shift_links` are stored as `pieces`, with the links laid out along `strokes`.
3. Choose Φ (`subproblem`), and let the `master` minimise its quadratic model, up to the `truncation`.
4. Take a step, and move that much flow between the routes.
"""
