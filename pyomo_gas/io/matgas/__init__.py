"""MATGAS, the MATLAB-style `.m` format of GasModels.jl."""

from pyomo_gas.io.matgas.reader import read

__all__ = ["read"]
