"""Immutable network data in SI units, and its validation."""
