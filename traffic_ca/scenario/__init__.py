"""Scenario files, and batches of them."""
