"""A solved state as tables, profiles and warnings."""
