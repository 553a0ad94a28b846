"""A checked case as reduced, scaled arrays: what both solution methods start from."""
