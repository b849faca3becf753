"""Starting from an earlier run's routes."""
