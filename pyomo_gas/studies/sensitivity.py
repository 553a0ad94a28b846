"""How a steady state responds to its inputs, from the Jacobian of the shooting equations."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from pyomo_gas.errors import InputError, is_one_of, require_type
from pyomo_gas.kernels.arrays import State
from pyomo_gas.kernels.ducts import SHOOTING
from pyomo_gas.network.elements import EDGE_TYPES
from pyomo_gas.results.result import Result
from pyomo_gas.solvers.equations import Equations
from pyomo_gas.solvers.splits import loop_matrix
from pyomo_gas.system.loops import is_rigid
from pyomo_gas.system.system import System

# A quantity by its (name, id): the entry of the linear system that it is, and its SI factor.
Entries = dict[tuple[str, str], tuple[int, float]]


class Sensitivity:
    """The derivatives of a solved state, in SI units. One factorization serves every query.

    Inputs are "withdrawal" and "slack_pressure" by node, and "ratio" by compressor. Outputs are
    "pressure" by node, and "pipe_flow", "compressor_flow", ... by element.

    A demand in energy is the input "energy_withdrawal". With streams, "temperature" and the share
    of each gas but the first, such as "share:hydrogen", are outputs by node.
    """

    def __init__(self, result: Result) -> None:
        require_type("result", result, Result, "what solve(case) returns")
        if result.status != "solved":
            raise InputError("Sensitivities need a solved result. Leave the polish on.")
        system, state = result._solution.system, result._solution.state
        self._factors = splu((_with_streams if system.has_streams else _jacobian)(system, state))
        self._inputs = _inputs(result)
        self._outputs = _outputs(result)

    def forward(self, input: str, id: str) -> pd.Series:
        """Return the derivative of every output by one input, indexed by (output, id)."""
        return self._query((input, id), self._inputs, self._outputs, "N")

    def adjoint(self, output: str, id: str) -> pd.Series:
        """Return the derivative of one output by every input, indexed by (input, id)."""
        return self._query((output, id), self._outputs, self._inputs, "T")

    def _query(
        self, key: tuple[str, str], given: Entries, wanted: Entries, trans: str
    ) -> pd.Series:
        if not is_one_of(key, given):
            names = ", ".join(dict.fromkeys(name for name, _ in given))
            raise InputError(
                f"There is no {key[0]} {key[1]!r} to vary or observe. Use one of {names}, with the "
                "id of an element in service. An input must be free to change on its own."
            )
        seed = np.zeros(self._factors.shape[0])
        seed[given[key][0]] = given[key][1]
        solution = self._factors.solve(seed, trans=trans)
        values = [solution[entry] * factor for entry, factor in wanted.values()]
        index = pd.MultiIndex.from_tuples(list(wanted), names=["quantity", "id"])
        return pd.Series(values, index=index).sort_index(level=0, sort_remaining=False)


def _with_streams(system: System, state: State) -> Any:
    """The unknowns and rows of `_jacobian`, and then those of the streams."""
    from pyomo_gas.solvers.streams.jacobian import jacobian

    streams = system.streams
    at = Equations(streams.origin, SHOOTING).evaluate(streams.state, streams)
    least = system.stiffness.least_resistance * ~is_rigid(system.layout.holds)
    return jacobian(at, least, is_central=True)


def _jacobian(system: System, state: State) -> Any:
    """The unknowns are all potentials, then all flows. The rows are the nodes', then the edges'."""
    layout, equations = system.layout, Equations(system, SHOOTING)
    at = equations.evaluate(state)
    laws, (tails, heads) = at.laws, layout.ends
    nodes, edges = len(layout.vertices), np.arange(len(layout.links))
    is_slack = np.arange(nodes) >= layout.free
    # A loop at rest has no derivative. A tiny resistance keeps the others from suffering for it.
    resistance = np.maximum(
        laws.resistance, system.stiffness.least_resistance * ~is_rigid(layout.holds)
    )

    def by_edge(at_tail: Any, at_head: Any) -> Any:
        values = np.concatenate([at_tail * np.ones(len(edges)), at_head * np.ones(len(edges))])
        cells = (np.tile(edges, 2), np.concatenate([tails, heads]))
        return sparse.csr_array((values, cells), shape=(len(edges), nodes))

    has_law = ~layout.is_redundant
    loops = np.arange(len(layout.loops))
    places = (np.array(list(layout.loops), dtype=np.int64), loops)
    splits = sparse.csr_array((np.ones(len(loops)), places), shape=(len(edges), len(loops)))
    fuel, burners = system.draws_at(state), layout.ducts + layout.draws.owners

    def by_fuel(slopes: np.ndarray, unknowns: np.ndarray, size: int) -> Any:
        slopes = slopes * ~is_slack[layout.drawn_at]
        return sparse.csr_array((slopes, (layout.drawn_at, unknowns)), shape=(nodes, size))

    return sparse.block_array(
        [
            [
                sparse.diags_array(1.0 * is_slack)
                - by_fuel(fuel.by_from, tails[burners], nodes)
                + by_fuel(fuel.by_to, heads[burners], nodes),
                sparse.diags_array(1.0 * ~is_slack) @ by_edge(-1, 1).T
                + by_fuel(fuel.resistance, burners, len(edges)),
            ],
            [
                by_edge(laws.by_from * has_law, -laws.by_to * has_law),
                splits @ loop_matrix(layout) - sparse.diags_array(resistance * has_law),
            ],
        ],
        format="csc",
    )


def _potential_per_pascal(result: Result) -> list[float]:
    solution = result._solution
    return (solution.system.exponent * solution.state.potential / solution.pressure).tolist()


def _node_numbers(result: Result) -> dict[str, int]:
    pairs = zip(result.case.network.nodes, result._solution.system.layout.vertex_of, strict=False)
    return {node.id: int(number) for node, number in pairs if number >= 0}


def _inputs(result: Result) -> Entries:
    system, potential = result._solution.system, result._solution.state.potential
    layout, per_pascal = system.layout, _potential_per_pascal(result)
    # What is part of a lossless loop cannot change without the rest of that loop.
    tied = {edge for loop in layout.loops.values() for edge, _ in loop}
    entries: Entries = {}
    for id, node in _node_numbers(result).items():
        if node < layout.free and system.has_streams:
            name, size, values = (
                "withdrawal",
                system.scales.flow,
                system.carrier.blend.calorific_values,
            )
            if system.carrier.is_energy[node]:
                name, size = "energy_withdrawal", size * values[0]
            entries[name, id] = (len(potential) + len(layout.links) + node, 1 / size)
        elif node < layout.free:
            entries["withdrawal", id] = (node, 1 / system.scales.flow)
        elif layout.free - node - 1 not in tied:
            entries["slack_pressure", id] = (node, per_pascal[node])
    edges = layout.first_links("compressor").tolist()
    for compressor, edge in zip(result.case.network.compressors, edges, strict=True):
        is_free = edge >= 0 and edge not in tied
        if is_free and result.case.scenario.compressors[compressor.id].mode in ("ratio", "bypass"):
            device, (inlet, outlet) = edge - layout.ducts, layout.ends[:, edge]
            ratio = result._solution.pressure[outlet] / result._solution.pressure[inlet]
            # The set point of a machine that runs at a limit moves nothing.
            is_held = result._solution.active[device] == layout.devices.primary[device]
            slope = is_held * system.exponent * potential[outlet] / ratio
            entries["ratio", compressor.id] = (len(potential) + edge, -slope)
    return entries


def _outputs(result: Result) -> Entries:
    system, per_pascal = result._solution.system, _potential_per_pascal(result)
    entries: Entries = {
        ("pressure", id): (node, 1 / per_pascal[node]) for id, node in _node_numbers(result).items()
    }
    if system.has_streams:
        size, names = len(per_pascal), [f"share:{name}" for name in result.case.gases][1:]
        for k, name in enumerate(["temperature", *names]):
            first = (2 + k) * size + len(system.layout.links)
            nodes = _node_numbers(result).items() if k or result.case.thermal else ()
            entries |= {(name, id): (first + node, 1.0) for id, node in nodes}
    for kind in EDGE_TYPES:
        edges = system.layout.first_links(kind).tolist()
        for element, edge in zip(result.case.network.elements(kind), edges, strict=True):
            if edge >= 0:
                entries[f"{kind}_flow", element.id] = (len(per_pascal) + edge, system.scales.flow)
    return entries
