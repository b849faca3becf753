"""The route-based methods: truncated Newton, gradient projection and proximal point."""
