"""The laws of the elements, written once for floats, arrays, numba and Pyomo.

Along a pipe, with ξ = x / L from 0 to 1 and every quantity nondimensional:

    dp/dξ = (ρ · fall − friction / ρ) / (1 − momentum · ρ'(p) / ρ²)

`fall` = R₂ L sin θ is gravity's share, `friction` = R₁ β L f|f| the wall's, and `momentum` = R₁ f²
that of inertia. The last term of the denominator is the squared Mach number.
"""

from __future__ import annotations

from typing import Any

# A fixed loss turns from −Δp to +Δp between this flow (kg/s) and its negative.
FIXED_LOSS_FLOW = 1e-6


def slope_fraction(
    density: Any, density_slope: Any, fall: Any, friction: Any, momentum: Any
) -> tuple[Any, Any]:
    """Return the numerator and the denominator of dp/dξ."""
    return density * fall - friction / density, 1 - momentum * density_slope / density**2


def drag_loss(coefficient: Any, flow: Any, size: Any, density_from: Any, density_to: Any) -> Any:
    """Return a resistor's p_from − p_to = coefficient · f|f| / ρ_upstream; `size` is |f|."""
    return coefficient * flow * ((size + flow) / density_from + (size - flow) / density_to) / 2


def compression_power(
    flow: Any, ratio: Any, pressure_over_density: Any, heat_capacity_ratio: float, efficiency: Any
) -> Any:
    """Return f · κ/(κ−1) · (p_in/ρ_in) · (r^((κ−1)/κ) − 1) / η."""
    exponent = (heat_capacity_ratio - 1) / heat_capacity_ratio
    return flow * pressure_over_density * (ratio**exponent - 1) / (exponent * efficiency)


def pumping_power(flow: Any, pressure_rise: Any, density: Any, efficiency: Any) -> Any:
    """Return f · Δp / (ρ_in η)."""
    return flow * pressure_rise / (density * efficiency)
