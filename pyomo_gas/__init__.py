"""Steady gas flow in pipeline networks, on the exact pipe ODE.

    import pyomo_gas as pg

    result = pg.solve(pg.example("hills"))
    print(result.nodes.pressure)

The names in `__all__` are the public surface. They are imported when first used, so that the
command line starts quickly and a Newton solve never loads Pyomo.
"""

from importlib import import_module
from typing import Any

from pyomo_gas.registration import register_solver
from pyomo_gas.version import __version__

_PUBLIC = {
    "errors": ["Finding", "InfeasibleError", "InputError", "PyomoGasError", "SolverError"],
    "network.case": ["Case"],
    "network.elements": [
        "Compressor",
        "ControlValve",
        "LossResistor",
        "Node",
        "Pipe",
        "Pump",
        "Resistor",
        "ShortPipe",
        "Valve",
    ],
    "network.generator": ["generate"],
    "network.network": ["Network"],
    "network.scenario": ["Control", "Scenario"],
    "physics.closed_forms": [
        "first_integral_friction",
        "first_integral_gravity",
        "first_integral_gravity_inertia",
        "first_integral_inertia",
    ],
    "physics.fluids": ["Gas", "Liquid", "TabulatedFluid"],
    "system.assembly": ["check"],
    "results.result": ["Result"],
    "formulation.block": ["GasNetworkBlock"],
    "formulation.idaes_unit": ["GasNetworkUnit"],
    "studies.solve": ["solve"],
    "studies.capacity": ["capacity"],
    "studies.optimize": ["optimize"],
    "studies.sensitivity": ["Sensitivity"],
    "studies.terrain": ["terrain_study"],
    "studies.compare": ["compare"],
    "batch.run": ["solve_batch", "solve_outages"],
    "io.examples": ["example"],
    "io.formats": ["read", "write"],
    "io.pandapipes_net": ["from_pandapipes", "to_pandapipes"],
    "io.result_files": ["read_result", "write_result"],
    "report.plots": ["plot_convergence", "plot_map", "plot_path", "plot_terrain"],
    "report.page": ["write_report"],
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = ["__version__", *sorted(_MODULE_OF)]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)


register_solver()
