"""Trip distribution and assignment as one problem: Evans's combined model.

It minimises Beckmann's objective plus Σ trips × (ln trips − 1) / β, over the route flows and over the
matrices that have the given trip ends. At its minimum the routes are in equilibrium, and the trips are the
gravity model at their least costs.

`cells` lays out the matrices, and holds the gravity model. The `iterate` is route flows with their matrix.
The subproblems of `evans` and `newton` give `directions` that move both together. `solve` runs the paper's
loop on those, within which `calibration` can find β.
"""
