"""What a run found, in the user's own ids."""
