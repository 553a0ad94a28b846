"""The format of GasSteadySim.jl: a folder with network.json, bc.json and params.json."""

from pyomo_gas.io.gassteadysim.reader import read

__all__ = ["read"]
