"""Route flows: how they are stored, how new routes join them, and how they are split for analysis."""
