"""From a network and its demand to the arrays of a TrafficProblem."""
