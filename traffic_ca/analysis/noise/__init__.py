"""Convergence noise: how far a run's flows and costs are from the exact equilibrium's.

`restoring` makes a run's problem again from what its folder holds. `run_error` solves on from there, and so
measures the run's error. `link_noise` turns two runs' errors into the noise of each link's change.
"""
