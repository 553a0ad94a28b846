"""The columns that temperatures and blends add to the result tables, in SI."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_gas.network.elements import KINDS
from pyomo_gas.results.solution import Solution
from pyomo_gas.system.streams.inside import heat_losses, states_along
from pyomo_gas.thermo.blend import dot


def node_streams(solution: Solution, withdrawal: np.ndarray) -> dict[str, np.ndarray]:
    """Return the nodes' temperatures and, for a blend, their gas and the energy that they draw."""
    columns = {"temperature": solution.temperature} if solution.case.thermal else {}
    columns |= solution.qualities if solution.case.gases else {}
    columns = {name: solution.by_node(values) for name, values in columns.items()}
    if "calorific_value" in columns:
        value = gases_at(solution, "node")["calorific_value"]
        columns["energy_flow"] = np.nan_to_num(withdrawal * value)
    return columns


def gases_at(solution: Solution, kind: str) -> dict[str, np.ndarray]:
    """Return the molar mass and any calorific value of what flows at each element of a blend.

    At a node with a supply, that is the gas which enters, and "mixed_molar_mass" is of what leaves.
    """
    streams, layout, blend = solution.system.streams, solution.system.layout, solution.blend
    shares, places = streams.given.shares, layout.node_vertices if kind == "node" else None
    if places is None:
        places = layout.first_links(kind)
    else:
        entering = solution.system.carrier.gas == np.arange(len(shares))[:, None]
        shares = np.where(streams.balances.supply > streams.guess.creep, entering, streams.shares)
    found = {"molar_mass": 1 / dot(blend.moles, shares)}
    found["mixed_molar_mass"] = 1 / dot(blend.moles, streams.shares if kind == "node" else shares)
    if blend.calorific_values:
        found["calorific_value"] = dot(blend.calorific_values, shares)
    return {name: np.append(values, np.nan)[places] for name, values in found.items()}


def edge_streams(solution: Solution, kind: str) -> dict[str, np.ndarray]:
    """Return the temperatures at the ends of a kind's edges, and the heat that they exchange."""
    streams, layout = solution.system.streams, solution.system.layout
    first, links = layout.graph.first[kind], layout.first_links(kind)
    at_from, at_to = (np.append(row, np.nan) for row in solution.link_temperatures)
    columns = {
        "temperature_from": at_from[links],
        "temperature_to": at_to[layout.link_of[first[1:] - 1]],
    }
    if kind == "pipe" and len(links):
        by_link = np.append(heat_losses(streams), 0.0)[layout.link_of[: first[-1]]]
        columns["heat_loss"] = np.add.reduceat(by_link, first[:-1])
    elif kind == "pipe":
        columns["heat_loss"] = np.empty(0)
    if heating := KINDS[kind].heating:
        added = streams.passed.devices.heat * np.abs(solution.flow[layout.ducts :])
        by_link = np.concatenate([np.zeros(layout.ducts), heating.sign * added + 0.0, [0.0]])
        columns[heating.name] = by_link[links]
    return columns


def along(solution: Solution, ducts: np.ndarray, positions: np.ndarray) -> tuple[Any, ...]:
    """Return the pressure, the density and its slope along a pipe, and its further columns."""
    streams, case, blank = solution.system.streams, solution.case, np.full(len(ducts), np.nan)
    names = ["temperature"] * case.thermal + [f"share:{name}" for name in case.gases]
    if ducts[0] < 0:
        return blank, blank, blank, dict.fromkeys(names, blank)
    pressure, kelvin, at = states_along(streams, ducts, positions)
    columns = [kelvin] * case.thermal + list(streams.given.shares[:, ducts])
    return (
        pressure,
        1 / at.volume,
        -at.volume_by_p / at.volume**2,
        dict(zip(names, columns, strict=False)),
    )
