"""Patriksson's cost approximation algorithm (SIAM J. Optim. 8, 1998). It knows no roads."""
