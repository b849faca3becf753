"""The calls that solve, judge and race: from the model's values to a Result."""

from traffic_ca.assignment.api import assign, compare, validate, verify

__all__ = ["assign", "compare", "validate", "verify"]
