"""Matrix estimation: adjusting a prior trip matrix so that its equilibrium matches traffic counts.

`api` is the whole study. `search` minimises over the unknowns of `factors`, through the equilibria of
`count_model`. `doubts` names the counts that cannot be met, and `changes` measures what became of the prior.
"""
