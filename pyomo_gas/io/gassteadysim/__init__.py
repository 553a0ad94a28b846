"""The format of GasSteadySim.jl: a folder with network.json, bc.json and params.json."""

from pyomo_gas.io.gassteadysim.reader import read
from pyomo_gas.io.gassteadysim.writer import write

__all__ = ["read", "write"]
