"""Kinks rounded off, so that IPOPT has derivatives everywhere."""

from __future__ import annotations

from typing import Any

# The scaled flow at which |f| is rounded off
FLOW_ROUNDING = 1e-6


def smooth_size(flow: Any) -> Any:
    """Return |f| as √(f² + ε²)."""
    return (flow**2 + FLOW_ROUNDING**2) ** 0.5


def smooth_extreme(sign: int, a: Any, b: Any, width: Any) -> Any:
    """Return the maximum (+1) or the minimum (−1). It is zero where a · b is the width squared."""
    return (a + b + sign * ((a - b) ** 2 + 4 * width**2) ** 0.5) / 2
