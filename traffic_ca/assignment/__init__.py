"""The calls that solve, verify, race and check: from a network and its demand to a Result."""
