"""Shortest paths from many origins at once, on plain arrays."""
