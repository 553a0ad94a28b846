"""How kernels are compiled, and which of the physics functions they may call."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.extending import register_jitable

from pyomo_gas.physics import density, friction, pipe

# NaN marks a state that cannot exist, so only optimizations that keep NaN are allowed.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp"}}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function on its first call, and keep the machine code on disk."""
    try:
        return njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder is writable, so every process compiles.
        return njit(nogil=True, **_OPTIONS)(function)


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
