"""The ducts' momentum and energy balances together, on the points of one ContinuousSet.

π is the cube of the thrust p + G² v here, whose equation needs no derivative of the fluid.

The energy h + G² v² / 2 is a polynomial through each element's points, and takes up the stream from
whichever side that comes. That is Radau's own scheme for a forward flow, and its mirror image for a
backward one. Both stay stable as the flow goes to zero, where they leave the ground's temperature.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.formulation.duct_laws import collocation_points, grid
from pyomo_gas.formulation.duct_terms import DuctTerms
from pyomo_gas.formulation.mesh import Mesh, quadrature
from pyomo_gas.formulation.streams.fluid import select
from pyomo_gas.formulation.streams.laws import StreamLaws
from pyomo_gas.formulation.writers import Writer, less_combination


def add_duct_ends(laws: StreamLaws, terms: list[DuctTerms]) -> None:
    """Add the state of each duct's stream at its ends. A redundant duct gets no mesh, so its
    energy is balanced as a whole."""
    layout, writer, fluid, kelvin = laws.system.layout, laws.writer, laws.fluid, [1.0, 1.0]
    ducts = np.arange(layout.ducts)
    if laws.is_thermal:
        laws.block.end_temperature = pyo.Var(range(2 * len(ducts)), bounds=(0.1, None))
        kelvin = [writer.entries(laws.block.end_temperature, 2 * ducts + side) for side in (0, 1)]
    for side, end in enumerate(layout.duct_ends):
        state = (select(laws.of_links, ducts), laws.columns.pressure[end], kelvin[side])
        keys = [2 * ducts + side]
        writer.constrain(
            "duct_volume",
            "A duct's stream at one end",
            keys,
            fluid.volume_law,
            laws.volumes[side][ducts],
            *state,
        )
        if laws.is_thermal:
            doc, enthalpy = "And its enthalpy", laws.end_enthalpy[keys[0]]
            writer.constrain(
                "duct_enthalpy",
                doc,
                keys,
                lambda h, *at: h - fluid.enthalpy_at(*at),
                enthalpy,
                *state,
            )

    def lumped(
        own: Any, warmth: Any, flow: Any, first: Any, last: Any, fall: Any, wall: Any, ground: Any
    ) -> Any:
        size, exchange = laws.turning.size(flow), laws.exchange(flow, wall)
        gained = fluid.work * fall * flow - exchange * (warmth - ground)
        return (size * (own - laws.turning.upstream(flow, first, last)) - gained) / (
            size + exchange
        )

    for group, side in product(terms if laws.is_thermal else (), (0, 1)):
        own = group.ducts[layout.is_redundant[group.ducts]]
        given = laws.end_enthalpy[2 * own + side], select(kelvin[side], own), laws.columns.flow[own]
        ends = (laws.enthalpy[end] for end in layout.ends[:, own])
        around = group.of(own)[0], laws.data.conductance[own], laws.data.ground[own]
        writer.constrain(
            "lumped", "The energy balance", [2 * own + side], lumped, *given, *ends, *around
        )


def add_odes(
    laws: StreamLaws,
    writer: Writer,
    terms: list[DuctTerms],
    weights: np.ndarray,
    scheme: str,
    mesh: Mesh,
    ducts: np.ndarray,
) -> None:
    """Add the balances of some ducts to their mesh's sub-block."""
    part, fluid, ends = writer.block, laws.fluid, laws.system.layout.ends
    points = collocation_points(part, scheme)
    part.volume = pyo.Var(part.ducts, points, bounds=(1e-6, None), doc="Scaled volume")
    if laws.is_thermal:
        part.temperature = pyo.Var(part.ducts, points, bounds=(0.1, None), doc="Scaled")
        part.energy = pyo.Var(part.ducts, points, doc="Scaled enthalpy and kinetic energy")
        part.face = pyo.Var(
            part.ducts, range(2 * mesh.elements + 2), doc="Energy before and after each border"
        )

    def cube(weight: Any, pi: Any, pressure: Any, volume: Any, momentum: Any) -> Any:
        return weight * (pi - (pressure + momentum * volume) ** 3)

    def ode(
        weight: Any, slope: Any, pressure: Any, volume: Any, fall: Any, friction: Any, momentum: Any
    ) -> Any:
        return weight * (
            slope - 3 * (pressure + momentum * volume) ** 2 * (fall / volume - friction * volume)
        )

    def energy(own: Any, volume: Any, momentum: Any, *state: Any) -> Any:
        return own - fluid.enthalpy_at(*state) - fluid.work * momentum * volume**2 / 2

    for group in terms:
        own = ducts[np.isin(ducts, group.ducts)]
        for side in (0, 1):
            x = np.full(len(own), float(side))
            given = (
                writer.entries(part.pi, own, x),
                laws.columns.pressure[ends[side, own]],
                laws.volumes[side][own],
            )
            writer.constrain(
                "cube",
                "π is the thrust, cubed",
                [own, x],
                cube,
                weights[own],
                *given,
                group.of(own)[2],
            )
        for xs in ([x for x in points if x != 1], [1.0] * (1 in points)):
            duct, x = grid(own, np.array(xs, dtype=float))
            is_inner, keys, volume = 1 not in xs, [duct, x], writer.entries(part.volume, duct, x)
            pressure = (
                writer.entries(part.p, duct, x)
                if is_inner
                else laws.columns.pressure[ends[1, duct]]
            )
            kelvin = writer.entries(part.temperature, duct, x) if laws.is_thermal else 1.0
            state, momentum = (select(laws.of_links, duct), pressure, kelvin), group.of(duct)[2]
            if is_inner:
                writer.constrain(
                    "cube",
                    "",
                    keys,
                    cube,
                    weights[duct],
                    writer.entries(part.pi, duct, x),
                    pressure,
                    volume,
                    momentum,
                )
            slope = writer.entries(part.dpi_dx, duct, x)
            writer.constrain(
                "ode",
                "The momentum balance",
                keys,
                ode,
                weights[duct],
                slope,
                pressure,
                volume,
                *group.of(duct),
            )
            writer.constrain(
                "volume_law", "The equation of state", keys, fluid.volume_law, volume, *state
            )
            if laws.is_thermal:
                writer.constrain(
                    "energy_law",
                    "The energy of a state",
                    keys,
                    energy,
                    writer.entries(part.energy, duct, x),
                    volume,
                    momentum,
                    *state,
                )
        if laws.is_thermal and len(own):
            _add_energy_balance(
                laws, writer, group, np.array(points, dtype=float), scheme, mesh, own
            )
            _add_inflows(laws, writer, group, mesh, own)


def _basis(scheme: str, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return by point its weight, the slopes of all polynomials there, and their values at the
    element's two borders."""
    places, weights = quadrature(scheme, Mesh(1, points))
    inverse, powers = np.linalg.inv(np.vander(places, increasing=True)), np.arange(points)
    slopes = (powers * places[:, None] ** np.maximum(powers - 1, 0)) @ inverse
    return weights, slopes, np.array([inverse[0], inverse.sum(axis=0)])


def _add_energy_balance(
    laws: StreamLaws,
    writer: Writer,
    group: DuctTerms,
    xs: np.ndarray,
    scheme: str,
    mesh: Mesh,
    ducts: np.ndarray,
) -> None:
    part, count, (weights, slopes, borders) = writer.block, mesh.points, _basis(scheme, mesh.points)

    def values(duct: np.ndarray, element: np.ndarray) -> list[Any]:
        return [writer.entries(part.energy, duct, xs[count * element + j]) for j in range(count)]

    duct, element = grid(ducts, np.arange(mesh.elements))
    for side in (0, 1):
        key = 2 * element + 1 + side
        own, factors = writer.entries(part.face, duct, key), borders[side].tolist()
        writer.constrain(
            "face_law",
            "The polynomial at a border",
            [duct, key],
            less_combination,
            own,
            *factors,
            *values(duct, element),
        )

    def balance(
        flow: Any, fall: Any, wall: Any, ground: Any, kelvin: Any, first: Any, last: Any, *rest: Any
    ) -> Any:
        (before, start, end, after), slope = rest[:4], -less_combination(0, *rest[4:])
        size, exchange = laws.turning.size(flow), laws.exchange(flow, wall) / mesh.elements
        taken = (size + flow) / 2 * first * (start - before) + (size - flow) / 2 * last * (
            end - after
        )
        gained = laws.fluid.work / mesh.elements * fall * flow - exchange * (kelvin - ground)
        return (flow * slope + taken - gained) / (size + exchange)

    duct, number = grid(ducts, np.arange(len(xs)))
    element, point = np.divmod(number, count)
    faces = [writer.entries(part.face, duct, 2 * element + k) for k in range(4)]
    around = (
        laws.columns.flow[duct],
        group.of(duct)[0],
        laws.data.conductance[duct],
        laws.data.ground[duct],
    )
    here = writer.entries(part.temperature, duct, xs[number]), *(borders / weights)[:, point]
    writer.constrain(
        "energy_ode",
        "The energy balance",
        [duct, xs[number]],
        balance,
        *around,
        *here,
        *faces,
        *slopes[point].T,
        *values(duct, element),
    )


def _add_inflows(
    laws: StreamLaws, writer: Writer, group: DuctTerms, mesh: Mesh, ducts: np.ndarray
) -> None:
    """An end has its vertex's enthalpy where the stream enters, else the polynomial's energy."""
    part, last = writer.block, 2 * mesh.elements + 1

    def total(face: Any, enthalpy: Any, volume: Any, momentum: Any) -> Any:
        return face - enthalpy - laws.fluid.work * momentum * volume**2 / 2

    def end(inflow: Any, enthalpy: Any, mixed: Any, outer: Any, inner: Any) -> Any:
        return outer - inner + laws.turning.forwardness(inflow) * (enthalpy - mixed - outer + inner)

    for side, keys in enumerate(((0, 1), (last, last - 1))):
        outer, inner = (writer.entries(part.face, ducts, 0 * ducts + key) for key in keys)
        enthalpy, where = laws.end_enthalpy[2 * ducts + side], [ducts, 0 * ducts + side]
        given = outer, enthalpy, laws.volumes[side][ducts], group.of(ducts)[2]
        writer.constrain("end_energy", "The energy at a duct's end", where, total, *given)
        inflow = writer.combine(
            lambda flow, sign: sign * flow, laws.columns.flow[ducts], 1 - 2 * side
        )
        mixed = laws.enthalpy[laws.system.layout.ends[side, ducts]]
        writer.constrain(
            "end_law",
            "What enters a duct, or leaves it",
            where,
            end,
            inflow,
            enthalpy,
            mixed,
            outer,
            inner,
        )
