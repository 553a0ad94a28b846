"""What devices do to their streams, and what their own laws need to know of them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.formulation.device_laws import Carried, Expressions
from pyomo_gas.formulation.smoothing import smooth_extreme
from pyomo_gas.formulation.streams.fluid import select
from pyomo_gas.formulation.streams.laws import StreamLaws
from pyomo_gas.formulation.writers import Writer
from pyomo_gas.network.elements.kind import Heating
from pyomo_gas.solvers.rounding import add_smoothing
from pyomo_gas.system.streams.carrier import Shaft
from pyomo_gas.thermo.surface import isentropic_warming, work_exponent


def _ends(laws: StreamLaws, column: Any, devices: np.ndarray) -> list[Any]:
    layout = laws.system.layout
    return [select(column, end) for end in layout.ends[:, layout.ducts + devices]]


def add_carried(laws: StreamLaws, falls: Any) -> Any:
    """Add the devices' volumes and exponents. Return the column that stands in for their falls."""
    layout, writer, machines = laws.system.layout, laws.writer, laws.system.carrier.compressors
    links = np.arange(layout.ducts, len(layout.links))
    devices, own = links - layout.ducts, select(laws.of_links, links)
    ends = _ends(laws, laws.columns.pressure, devices), _ends(laws, laws.data.temperature, devices)
    for side, state in enumerate(zip(*ends, strict=True)):
        doc, volume = "A device's stream at one end", laws.volumes[side][links]
        writer.constrain(
            "device_volume", doc, [2 * links + side], laws.fluid.volume_law, volume, own, *state
        )
    laws.block.exponent = pyo.Var(devices.tolist(), initialize=1.0, doc="Of a compressor's work")
    for device in np.delete(devices, machines).tolist():
        laws.block.exponent[device].fix()
    _add_exponents(laws, machines)
    given = (volumes[links] for volumes in laws.volumes)
    return writer.combine(
        Carried,
        falls,
        *given,
        writer.entries(laws.block.exponent, devices),
        1.0 * np.isin(devices, machines),
    )


def _add_exponents(laws: StreamLaws, machines: np.ndarray) -> None:
    """As in `streams.states.exponents`."""
    fluid, writer, links = laws.fluid, laws.writer, laws.system.layout.ducts + machines
    exponent, doc = writer.entries(laws.block.exponent, machines), "The exponent of the work"
    if not fluid.medium.blend.is_real:
        shares = (x[links] for x in laws.shares)
        writer.constrain(
            "exponent_law",
            doc,
            [machines],
            lambda e, *x: e - fluid.medium.ideal_exponent(x or [1.0]),
            exponent,
            *shares,
        )
        return
    laws.block.warming = pyo.Var(machines.tolist(), doc="d ln T / d ln p at a compressor's inlet")
    warming, pascals = writer.entries(laws.block.warming, machines), fluid.scales.pressure
    state = (
        select(laws.of_links, links),
        *_ends(laws, laws.columns.pressure, machines),
        _ends(laws, laws.data.temperature, machines)[0],
    )

    def warming_law(m: Any, own: Any, inlet: Any, outlet: Any, kelvin: Any) -> Any:
        at = fluid.point(own, inlet, kelvin, slopes=True)
        return m - isentropic_warming(at, pascals * inlet, fluid.temperature * kelvin)

    def exponent_law(e: Any, m: Any, own: Any, inlet: Any, outlet: Any, kelvin: Any) -> Any:
        third = (outlet / inlet) ** (1 / 3)
        pressure, warmer = (
            writer.shared("third", each) for each in (inlet * third, kelvin * third**m)
        )
        return e - work_exponent(
            fluid.point(own, pressure, warmer, slopes=True), pascals * pressure
        )

    writer.constrain("warming_law", doc, [machines], warming_law, warming, *state)
    writer.constrain("exponent_law", doc, [machines], exponent_law, exponent, warming, *state)


def add_device_energy(laws: StreamLaws, outer: Writer, carried: Any, powers: Any = None) -> None:
    """Add `hot`, the enthalpy after a device's work, and then that after its heating.

    `powers` gives a `Shaft`'s column of powers in W, where the `outer` block has its own.
    """
    system, writer, fluid, part = laws.system, laws.writer, laws.fluid, laws.block
    layout, carrier = system.layout, system.carrier
    devices = np.arange(len(layout.links) - layout.ducts)
    part.hot = pyo.Var(devices.tolist(), doc="The enthalpy after a device's work")
    flow, hot = laws.columns.flow[layout.ducts + devices], writer.entries(part.hot, devices)

    def law(own: Any, flow: Any, first: Any, last: Any, there: Carried, power: Any) -> Any:
        gained = power / (system.scales.flow * fluid.enthalpy)
        gained = gained if there.fall is None else gained + fluid.work * there.fall * flow
        return own - laws.turning.upstream(flow, first, last) - gained / laws.turning.size(flow)

    def shaft_power(shaft: Shaft) -> Any:
        def formula(inlet: Any, outlet: Any, flow: Any, there: Carried, *data: Any) -> Any:
            return shaft.quantity.formula(Expressions(system, inlet, outlet, flow, there), *data)

        k = shaft.devices
        return writer.combine(
            writer.sharing(formula),
            *_ends(laws, laws.columns.pressure, k),
            flow[k],
            carried[k],
            *shaft.data,
        )

    shafts = carrier.shafts if fluid.medium.frame.mechanical else []
    idle = np.delete(devices, [k for shaft in shafts for k in shaft.devices])
    for k, power in [
        (idle, 0.0),
        *((each.devices, (powers or shaft_power)(each)) for each in shafts),
    ]:
        given = hot[k], flow[k], *_ends(laws, laws.enthalpy, k), carried[k], power
        writer.constrain("work", "A device adds its shaft's work", [k], law, *given)
    has = ~np.isnan(np.array(carrier.heating[2:]))
    for pattern in np.unique(has, axis=1).T if len(devices) else ():
        _add_heating(laws, outer, devices[(pattern == has.T).all(axis=1)], pattern.tolist())
    links = layout.ducts + devices
    ends = (laws.end_enthalpy[2 * links + side] for side in (0, 1))
    writer.constrain(
        "either_way",
        "A device delivers the same at either end",
        [devices],
        lambda a, b: a - b,
        *ends,
    )


def _after_intercoolers(laws: StreamLaws, devices: np.ndarray) -> Any:
    hot, shares = laws.writer.entries(laws.block.hot, devices), laws.system.carrier.intercooled
    if not shares[devices].any():
        return hot

    def cooled(hot: Any, share: Any, *flow_and_ends: Any) -> Any:
        return hot - share * (hot - laws.turning.upstream(*flow_and_ends))

    flow, ends = laws.columns.flow[laws.system.layout.ducts + devices], laws.enthalpy
    return laws.writer.combine(cooled, hot, shares[devices], flow, *_ends(laws, ends, devices))


def _add_heating(laws: StreamLaws, outer: Writer, devices: np.ndarray, has: list[bool]) -> None:
    fluid, writer, links = laws.fluid, laws.writer, laws.system.layout.ducts + devices
    names = [name for name, is_given in zip(Heating._fields[2:], has, strict=True) if is_given]
    width = add_smoothing(outer.block) if ("lowest" in names) != ("highest" in names) else None
    watts = fluid.scales.flow * fluid.enthalpy

    def law(arriving: Any, hot: Any, flow: Any, own: Any, *rest: Any) -> Any:
        given = dict(zip(names, rest[4:], strict=True))
        outlet = laws.turning.upstream(flow, rest[1], rest[0])
        if "duty" in given:
            hot = hot + given["duty"] / watts / laws.turning.size(flow)
        if "drop" in given:
            hot = fluid.enthalpy_at(
                own,
                outlet,
                laws.turning.upstream(flow, *rest[2:4]) - given["drop"] / fluid.temperature,
            )
        for name, sign in (("lowest", 1), ("highest", -1)):
            if name in given:
                held = writer.shared(
                    "held", fluid.enthalpy_at(own, outlet, given[name] / fluid.temperature)
                )
                hot = held if width is None else smooth_extreme(sign, hot, held, width)
        return arriving - hot

    state = (
        laws.end_enthalpy[2 * links + 1],
        _after_intercoolers(laws, devices),
        laws.columns.flow[links],
    )
    ends = (
        *_ends(laws, laws.columns.pressure, devices),
        *_ends(laws, laws.data.temperature, devices),
    )
    values = [getattr(laws.data.heating, name)[devices] for name in names]
    writer.constrain(
        "heating",
        "What a device delivers",
        [devices],
        law,
        *state,
        select(laws.of_links, links),
        *ends,
        *values,
    )
    if "demand" in names:
        writer.constrain(
            "heat_demand",
            "A consumer passes the flow that gives its heat",
            [devices],
            lambda arriving, hot, flow, heat: (flow * (hot - arriving) - heat / watts) * 10,
            *state,
            values[-1],
        )
