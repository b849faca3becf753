"""Route flows: how they are stored, how new routes join them, and how they are split for analysis.

OD pairs come in `blocks`. A block's routes are kept as `trees`, or under logit choice as `bushes`.
`column_generation` adds the shortest routes to them, `walking` lists a route's arcs, and `keys` tells routes
apart. The `store` holds all blocks of a finished run, and is what routes.npz contains. `split` turns those
into the unique route flows that every analysis rests on.
"""
