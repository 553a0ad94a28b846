"""Numerical solvers that work on arrays, and the bridge to IPOPT."""
