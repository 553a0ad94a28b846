"""What an engineer should know about the temperatures and the blends of a steady state."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_gas.errors import Finding, about
from pyomo_gas.network.elements import EDGE_TYPES
from pyomo_gas.network.network import ends, table
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.physics.eos import properties
from pyomo_gas.results.columns import LIMIT_TOLERANCE
from pyomo_gas.results.layers import layer_warnings
from pyomo_gas.results.solution import Solution
from pyomo_gas.results.streams import edge_streams
from pyomo_gas.thermo.ranges import one_phase_between, true_density, valid_temperatures

_PRESENT = 1e-3  # A gas below this share of the mass has no say in what is valid.
_OFF = 2e-3


def stream_warnings(solution: Solution) -> Iterator[Finding]:
    """Yield the warnings about a solution that has streams."""
    yield from fluid_ranges(solution)
    if len(solution.blend.names) > 1:
        yield from layer_warnings(solution)
    if solution.case.thermal:
        yield from _outlets(solution)
        yield from _consumers(solution)


def _at_vertices(solution: Solution, excess: np.ndarray, code: str, text: str) -> Iterator[Finding]:
    """Name the nodes, and the pipes whose bends, have an excess above zero, the worst first."""
    layout, nodes = solution.system.layout, len(table(solution.case.network, "node"))
    found = np.flatnonzero(excess > 0)
    rows = layout.vertices[found[np.argsort(-excess[found], kind="stable")]]
    for kind, own in (
        ("node", rows[rows < nodes]),
        ("pipe", layout.graph.bend_pipes[rows[rows >= nodes] - nodes]),
    ):
        if ids := list(dict.fromkeys(table(solution.case.network, kind).ids(own))):
            yield about(kind, ids, code, text + " Do not rely on the result there.")


def fluid_ranges(solution: Solution) -> Iterator[Finding]:
    """Yield where each fluid is used beyond its equation, or its phase."""
    streams = solution.system.streams
    blend = solution.blend
    pressure = solution.pressure
    kelvin = solution.temperature
    for name, fluid, share in zip(blend.names, blend.fluids, streams.shares, strict=True):
        own, is_present, prefix = properties(fluid), share > _PRESENT, f"gas {name}: " * bool(name)
        highest = pressure[is_present].max(initial=0)
        yield from (
            Finding(prefix + text, "fluid-range") for above, text in own.cautions if highest > above
        )
        # The phase of CO₂ is judged below, and its own fit is for one temperature.
        pressures = (0.0, np.inf) if own.label == "co2" else own.valid_range
        for quantity, values, (low, high) in (
            ("pressure", pressure, pressures),
            ("temperature", kelvin, valid_temperatures(fluid)),
        ):
            if (excess := np.maximum(low - values, values - high) * is_present).max() > 0:
                text = phrase(
                    "the {} ({}) is outside the range in which {} is valid ({} to {}).",
                    quantity,
                    amount(values[excess.argmax()], quantity),
                    f"gas {name}" if name else f"the {own.label} equation",
                    *(amount(end, quantity, digits=4) for end in (low, high)),
                )
                yield from _at_vertices(solution, excess, "fluid-range", text)
    boiling, dew = one_phase_between(blend, streams.shares, kelvin)
    if (excess := np.maximum(boiling - pressure, pressure - dew)).max() > 0:
        k = excess.argmax()
        text = phrase(
            "the fluid {} (the first at {} and {}).",
            "boils" if pressure[k] < boiling[k] else "condenses",
            amount(pressure[k], "pressure"),
            amount(kelvin[k], "temperature"),
        )
        yield from _at_vertices(solution, excess, "phase-boundary", text)
    yield from _misfit(solution)


def _misfit(solution: Solution) -> Iterator[Finding]:
    """Ask the library itself at the extremes, where a fit is at its worst."""
    shares, excess = solution.system.streams.shares, np.zeros(len(solution.pressure))
    columns = solution.pressure, solution.temperature, solution.density, shares.max(axis=0)
    for k in {int(pick(values)) for values in columns for pick in (np.argmin, np.argmax)}:
        if true := true_density(
            solution.blend, shares[:, k], solution.pressure[k], solution.temperature[k]
        ):
            excess[k] = abs(solution.density[k] / true - 1) - _OFF
    text = (
        f"the fitted density is {excess.max() + _OFF:.2%} off its equation of state, as the state "
        "or the blend is near a change of phase, or beyond the fit."
    )
    yield from _at_vertices(solution, excess, "fluid-range", text)


def _outlets(solution: Solution) -> Iterator[Finding]:
    """A stream can break the limit of a node before it mixes there."""
    network = solution.case.network
    nodes, mixed = table(network, "node"), solution.by_node(solution.temperature)
    for field, sign, way in (("min_temperature", -1, "below"), ("max_temperature", 1, "above")):
        for kind in (kind for kind in EDGE_TYPES if nodes.has(field) and table(network, kind)):
            flow, columns = solution.flows(kind), edge_streams(solution, kind)
            reached = np.where(flow >= 0, *ends(network, kind)[::-1])
            kelvin = np.where(flow >= 0, columns["temperature_to"], columns["temperature_from"])
            limit = nodes[field][reached]
            excess, of_node = (
                sign * (values / limit - 1) - LIMIT_TOLERANCE for values in (kelvin, mixed[reached])
            )
            if len(rows := np.flatnonzero((excess > 0) & (of_node <= 0) & (np.abs(flow) > 1e-9))):
                rows = rows[np.argsort(-excess[rows], kind="stable")]
                text = phrase(
                    "the stream leaves {} its node's limit (the first at {}, against {}), before "
                    "it mixes there.",
                    way,
                    *(amount(values[rows[0]], "temperature") for values in (kelvin, limit)),
                )
                yield about(kind, table(network, kind).ids(rows), "temperature-limit", text)


def _consumers(solution: Solution) -> Iterator[Finding]:
    consumers = table(solution.case.network, "heat_consumer")
    if not consumers:
        return
    if ids := consumers.ids(edge_streams(solution, "heat_consumer")["heat"] < -1e-6):
        text = (
            "its supply is colder than its return, so it gives heat. Raise the plant's temperature."
        )
        yield about("heat_consumer", ids, "reverse-heat", text)
