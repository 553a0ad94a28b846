"""The network as a Pyomo block."""
