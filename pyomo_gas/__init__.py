"""Steady gas flow in pipeline networks, on the exact pipe ODE.

    import pyomo_gas as pg

    result = pg.solve(pg.example("hills"))
    print(result.nodes.pressure)

The names in `__all__`, listed in `__init__.pyi`, are the public surface. They are imported when
first used, so that the command line starts quickly and a Newton solve never loads Pyomo.
"""

import lazy_loader

from pyomo_gas.registration import register_solver

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

register_solver()
