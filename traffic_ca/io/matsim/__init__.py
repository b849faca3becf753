"""MATSim's networks."""

from traffic_ca.io.matsim.network import read_network, recognises

__all__ = ["read_network", "recognises"]
