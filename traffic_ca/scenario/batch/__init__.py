"""Many cases at once: sweeps, solving here or on a cluster, and the table that compares them."""
