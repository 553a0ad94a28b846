"""The arrays that the kernels work on, under their names. All are scaled unless they say SI."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_gas.kernels.jit import Flags, Floats, Ints, Pairs, Rows
from pyomo_gas.physics.density import DensityCurve


class State(NamedTuple):
    """The potential w of each vertex (p² for a gas, p for a dense fluid) and each link's flow."""

    potential: Floats
    flow: Floats


class Curve(NamedTuple):
    """A `DensityCurve`."""

    form: int
    center: float
    width: float
    low: float
    high: float
    coefficients: Floats


class DuctData(NamedTuple):
    """The coefficients of each duct's ODE."""

    fall: Floats  # R₂ L sin θ
    quadratic: Floats  # The friction term per f|f|, of a given factor and of the fittings
    inertia: Floats  # R₁
    wall: Floats  # R₁ L / 2D for a rough wall, which alone has the last three
    reynolds: Floats  # Re per unit of flow
    roughness: Floats  # k / D
    rough_factor: Floats  # Nikuradse's factor


class Conditions(NamedTuple):
    """The conditions of all devices. Those of device k are `first[k]` up to `first[k + 1]`.

    `law`, `unit`, `holds` and `role` are the codes of `network.elements`. The SI data of condition
    c are `data[start[c]:start[c + 1]]`.
    """

    first: Ints
    law: Ints
    unit: Ints
    holds: Ints
    role: Ints
    start: Ints
    data: Floats


class DeviceData(NamedTuple):
    """The SI setting of each condition, each device's fall as a duct's, the fluid's numbers for
    `isentropic_head`, and the nominal values that lead to SI.

    Where devices differ in what they carry, the `gains` of each are its densities over the
    curve's, at its inlet and at its outlet, and each has its own `exponents` in place of `work`.
    """

    settings: Floats
    fall: Floats
    work: Floats
    pressure: float
    density: float
    flow: float
    gains: Rows = np.empty((2, 0))
    exponents: Floats = np.empty(0)


class Laws(NamedTuple):
    """Residuals r(w_from, w_to, f) with ∂r/∂w_from, −∂r/∂w_to and −∂r/∂f, by link or condition."""

    residual: Floats
    by_from: Floats
    by_to: Floats
    resistance: Floats


class Pattern(NamedTuple):
    """Where the factors of the matrix of the free vertices have entries.

    Entry e ties vertex `earlier[e]` to `later[e]`, and those of vertex v begin at `starts[v]`. The
    first `peeled` vertices are eliminated by the kernels; the others are the core. `entries` gives
    each link's entry, or −1 if it touches a slack.
    """

    peeled: int
    starts: Ints
    earlier: Ints
    later: Ints
    entries: Ints


class Links(NamedTuple):
    """The ends of all links, the ducts first, and those whose law the others imply."""

    ends: Pairs
    is_redundant: Flags


def pack_curve(curve: DensityCurve) -> Curve:
    """Return a density curve as the kernels take it."""
    low, high = map(float, curve.domain)
    coefficients = np.array(curve.coefficients, dtype=float)
    return Curve(curve.form, float(curve.center), float(curve.width), low, high, coefficients)


def empty_laws(size: int) -> Laws:
    """Return room for some laws."""
    return Laws(np.empty(size), np.empty(size), np.empty(size), np.empty(size))
