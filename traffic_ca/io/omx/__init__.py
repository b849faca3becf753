"""Open Matrix files."""

from traffic_ca.io.omx.demand import read_demand, recognises, write_demand

__all__ = ["read_demand", "recognises", "write_demand"]
