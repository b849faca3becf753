"""The road network, its edits and its delay functions."""
