"""Temperatures and blends as Pyomo constraints."""
