"""How kernels are compiled, and which of the physics functions they may call."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit
from numba.core import event
from numba.extending import register_jitable

from pyomo_gas.kernels.cache import KernelCache
from pyomo_gas.physics import density, friction, pipe

# NaN marks a state that cannot exist, so only optimizations that keep NaN are allowed.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp"}}


class _CompileNotice(event.Listener):
    """Logs, once, why a first solve takes so long."""

    def __init__(self) -> None:
        self._is_due = True

    def on_start(self, compilation: Any) -> None:
        if self._is_due and compilation.data["dispatcher"].__module__.startswith(__package__):
            self._is_due = False
            logging.getLogger(__name__).info("Compiling the solver. This happens only once.")

    def on_end(self, compilation: Any) -> None:
        """Nothing is left to say."""


event.register("numba:compile", _CompileNotice())


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function on its first call, and keep the machine code on disk."""
    compiled = njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # Where no folder is writable, every process compiles.
        compiled._cache = KernelCache(function)
    return compiled


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let kernels call a function."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


for _function in (
    density.density_and_slope,
    friction.turbulent_root,
    friction.factor_times_reynolds,
    pipe.slope_fraction,
    pipe.drag_loss,
):
    helper(_function)
