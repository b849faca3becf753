"""The link-based methods: the Frank–Wolfe family, and logit loading."""
