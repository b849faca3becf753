"""The results of a run, a diff and a race, and their folders."""
