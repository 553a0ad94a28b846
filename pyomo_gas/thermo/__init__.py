"""Fluids whose temperature and blend vary: their volume and enthalpy, and their quality."""
