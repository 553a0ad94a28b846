"""GasLib XML: a network (.net) with its nominations (.scn), loose, in a folder or zipped."""

from pyomo_gas.io.gaslib.reader import read, read_nominations

__all__ = ["read", "read_nominations"]
