"""Studies that solve many equilibria to answer one question."""
