"""Makes "pyomo_gas.ipopt" known to Pyomo without importing Pyomo.

Pyomo has no plug-in entry point for solvers, and importing it would double the start-up time of a
Newton solve. So if it is not loaded yet, the solver is registered right after it is.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

_FACTORY_MODULE = "pyomo.opt.base.solvers"


def _create_solver(**arguments: Any) -> Any:
    from pyomo_gas.solvers.ipopt import Ipopt

    return Ipopt(**arguments)


def _register(module: ModuleType) -> None:
    module.SolverFactory.register("pyomo_gas.ipopt", doc="IPOPT through cyipopt")(_create_solver)


class _AfterImport:
    """An import finder that steps in once, for the module that holds Pyomo's solver factory."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == _FACTORY_MODULE else None
        if spec is not None:
            loader: Any = spec.loader
            execute = loader.exec_module

            def execute_and_register(module: ModuleType) -> None:
                execute(module)
                _register(module)
                sys.meta_path.remove(self)

            loader.exec_module = execute_and_register
        return spec


def register_solver() -> None:
    """Register the solver now, or as soon as Pyomo is imported."""
    if _FACTORY_MODULE in sys.modules:
        _register(sys.modules[_FACTORY_MODULE])
    else:
        sys.meta_path.insert(0, _AfterImport())
