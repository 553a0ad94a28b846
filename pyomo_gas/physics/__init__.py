"""Fluids, friction, the pipe ODE, closed forms and scaling. Knows no solver and no file."""
