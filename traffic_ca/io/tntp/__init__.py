"""The TNTP text formats: networks, trips, nodes and flows, in their several dialects."""
