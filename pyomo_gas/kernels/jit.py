"""How kernels are compiled, and which functions they may call."""

from __future__ import annotations

import logging
import pkgutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_type_hints

import numpy as np
from numba import njit, types
from numba.core import event
from numba.extending import register_jitable

from pyomo_gas.kernels.cache import KernelCache
from pyomo_gas.physics import compression, density, friction, pipe

# A kernel's annotations give the one signature that it is compiled for.
Floats = Annotated[np.ndarray, types.float64[::1]]
Ints = Annotated[np.ndarray, types.int64[::1]]
Rows = Annotated[np.ndarray, types.float64[:, ::1]]
Flags = Annotated[np.ndarray, types.boolean[::1]]
Pairs = Annotated[np.ndarray, types.int64[:, ::1]]  # Two rows: the from and the to vertices

index: Any = np.uint64  # An unsigned index spares the test for a negative one.

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks a state that cannot exist, so only optimizations that keep NaN are allowed.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp"},
    "no_cfunc_wrapper": True,
}
_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean}
KERNELS: list[Any] = []


def kernel(function: Function) -> Function:
    """Let Python call a function as machine code, which is kept on disk."""
    KERNELS.append(compiled := rare_kernel(function))
    return compiled


def rare_kernel(function: Function) -> Function:
    """Return a kernel that is compiled only when `unchecked` first asks for it."""
    compiled = njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # Where no folder is writable, every process compiles.
        compiled._cache = KernelCache(function)
    return compiled


def helper(function: Function) -> Function:
    """Let kernels call a function."""
    return register_jitable(**_OPTIONS)(function)


def part(function: Function) -> Function:
    """Compile a function as part of its one caller. On its own it would be compiled twice."""
    return njit(inline="always", **_OPTIONS)(function)


def lean(function: Function) -> Function:
    """Let kernels call a function that makes no array, and so need not count references to any."""
    return register_jitable(_nrt=False, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """Let kernels call a small, lean function inside their loops."""
    return register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    return types.BaseTuple.from_types(_signature(hint), hint)


def _signature(annotated: Any) -> tuple[Any, ...]:
    hints = get_type_hints(annotated, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


class _CompileNotice(event.Listener):
    """Logs, once, why a first solve takes so long."""

    is_due = True

    def on_start(self, compilation: Any) -> None:
        if self.is_due:
            self.is_due = False
            logging.getLogger(__name__).info("Compiling the solver. This happens only once.")

    def on_end(self, compilation: Any) -> None:
        """Nothing is left to say."""


_NOTICE = _CompileNotice()


@cache
def unchecked(function: Function) -> Function:
    """Return a kernel's machine code itself, for arguments that are sure to have its types.

    Looking at their types takes as long as a small network's whole step.
    """
    compiled: Any = function
    with event.install_listener("numba:compile", _NOTICE):
        return compiled.compile(_signature(compiled.py_func))


@cache
def load_kernels() -> None:
    """Load or compile every kernel, so that no later case has to wait for one."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f"{__package__}.{module.name}")
    with event.install_listener("numba:compile", _NOTICE):
        for each in KERNELS:
            each.compile(_signature(each.py_func))


for _function in (
    compression.isentropic_head,
    density.density_and_slope,
    density.horner,
    friction.turbulent_root,
    friction.factor_times_reynolds,
    pipe.slope_fraction,
):
    inlined(_function)
