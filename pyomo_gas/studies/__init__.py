"""What a user asks of a case: solve, optimize, compare, run a batch."""
