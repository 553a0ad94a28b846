"""Solves for the pressures, the flows, the temperatures and the blends together."""
