"""A user's table: its cells, ids, columns and units, and the faults found in it."""
