"""Solvers and levels side by side, on a generated network."""

import pyomo_gas as pg

table = pg.compare(
    pg.generate(100),
    solvers=["pyomo_gas.ipopt", "pounce", "newton"],
    levels=["two-point", "radau-1x2", "legendre-1x2"],
)
columns = ["solver", "level", "polish", "status", "iterations", "solve_seconds", "error"]
print(table[columns].to_string(index=False))
