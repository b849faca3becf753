"""Open Matrix files."""
