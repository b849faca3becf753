"""From a user's tables to a network's links, nodes and turns."""
