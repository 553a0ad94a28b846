"""The devices' laws as constraints, from the same formulas that the kernels evaluate."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from pyomo_gas.formulation.smoothing import smooth_extreme, smooth_size
from pyomo_gas.formulation.variables import Columns
from pyomo_gas.formulation.writers import Writer
from pyomo_gas.network.elements.kind import Role
from pyomo_gas.network.elements.laws import Law, Unit
from pyomo_gas.physics.density import DensityCurve
from pyomo_gas.physics.scaling import Scales
from pyomo_gas.solvers.rounding import add_smoothing
from pyomo_gas.system.devices import Group
from pyomo_gas.system.system import System

# The setting and the data of some rows of a group, as a writer's columns
Values = Callable[[Group, np.ndarray], tuple[Any, ...]]


class Scaled(Protocol):
    """A fluid with its nominal values."""

    @property
    def scales(self) -> Scales: ...
    @property
    def curve(self) -> DensityCurve: ...
    @property
    def work(self) -> np.ndarray: ...


class Carried(NamedTuple):
    """A device's fall (or None), and of its own stream the scaled volumes and the exponent of the
    work. `compresses` is 1 where the outlet counts as cooled to the inlet's temperature."""

    fall: Any
    inlet_volume: Any
    outlet_volume: Any
    exponent: Any
    compresses: Any


class Expressions:
    """An `At` of Pyomo expressions in SI, each made when a formula asks for it.

    In a network with streams, `fall` is a `Carried`.
    """

    def __init__(self, system: Scaled, inlet: Any, outlet: Any, flow: Any, fall: Any) -> None:
        self._system, self._scales = system, system.scales
        self._inlet, self._outlet, self._flow, self._fall = inlet, outlet, flow, fall
        self.inlet, self.outlet = system.scales.pressure * inlet, system.scales.pressure * outlet
        self.flow, self.work = system.scales.flow * flow, system.work.tolist()
        self._own = fall if isinstance(fall, Carried) else None
        if self._own:
            self._fall, self.work = self._own.fall, [self._own.exponent]

    def _plain(self, pressure: Any) -> Any:
        return self._system.curve.expressions(pressure)[0]

    @cached_property
    def _gains(self) -> tuple[Any, Any]:
        """The densities at the ends, over those of the system's curve."""
        if self._own is None:
            return 1, 1
        first = 1 / (self._own.inlet_volume * self._plain(self._inlet))
        last = 1 / (self._own.outlet_volume * self._plain(self._outlet))
        return first, self._own.compresses * first + (1 - self._own.compresses) * last

    @cached_property
    def size(self) -> Any:
        return self._scales.flow * smooth_size(self._flow)

    @cached_property
    def inlet_density(self) -> Any:
        own = self._own
        return self._scales.density * (1 / own.inlet_volume if own else self._plain(self._inlet))

    @cached_property
    def outlet_density(self) -> Any:
        return self._scales.density * self._gains[1] * self._plain(self._outlet)

    @cached_property
    def level(self) -> Any:
        """The column's weight is that of a density linear in the pressure, to the fourth order."""
        if self._fall is None:
            return self.outlet
        density, slope = self._system.curve.expressions(self._outlet)
        fall = self._fall * (self._gains[0] + self._gains[1]) / 2 if self._own else self._fall
        x = slope * fall
        weight = density * fall * (1 - x * (1 / 2 - x * (1 / 6 - x / 24)))
        return self.outlet - self._scales.pressure * weight


def residual(system: Scaled, law: Law, at: Any, setting: Any, *data: Any) -> Any:
    """Return a law's two values less each other, scaled."""
    high, low = law.formula(at, setting, data)
    sizes = {Unit.PRESSURE: system.scales.pressure, Unit.FLOW: system.scales.flow, Unit.SHARE: 1.0}
    return (high - low) / sizes[law.unit]


class DeviceLaws:
    """Writes the laws of devices. `falls` is a column by device, or None if all ends are level.

    `values` gives the settings and data.
    """

    def __init__(
        self,
        writer: Writer,
        system: System,
        columns: Columns,
        falls: Any,
        values: Values,
    ) -> None:
        self._writer, self._system, self._columns = writer, system, columns
        self._falls, self._values = falls, values

    def state(self, devices: np.ndarray) -> tuple[Any, Any, Any, Any]:
        """Return the arguments of `Expressions` for some devices."""
        links, pressure = self._system.layout.ducts + devices, self._columns.pressure
        tails, heads = self._system.layout.ends[:, links]
        fall = None if self._falls is None else self._falls[devices]
        return pressure[tails], pressure[heads], self._columns.flow[links], fall

    def _condition(self, group: Group, devices: np.ndarray) -> tuple[Any, ...]:
        """Return the formula of one group's residual at some of its devices, and its arguments."""

        def formula(inlet: Any, outlet: Any, flow: Any, fall: Any, *values: Any) -> Any:
            at = Expressions(self._system, inlet, outlet, flow, fall)
            return residual(self._system, group.condition.law, at, *values)

        values = self._values(group, np.searchsorted(group.devices, devices))
        return formula, *self.state(devices), *values

    def add_draws(self, gains: Any = None) -> None:
        """Add `fuel_law`. The flows of fuel follow those of the links in the column of flows.

        `gains` are factors on them, for a gas of another calorific value.
        """
        layout = self._system.layout
        for group, members in zip(layout.draws.groups, layout.draws.members, strict=True):
            burnt = self._writer.combine(*self._condition(group, group.devices))
            if gains is not None:
                burnt = self._writer.combine(operator.mul, burnt, gains[members])
            drawn, doc = self._columns.flow[len(layout.links) + members], "What a drive burns"
            self._writer.constrain(
                "fuel_law", doc, [members], self._writer.sharing(operator.sub), drawn, burnt
            )

    def add(self, name: str, doc: str, chosen: np.ndarray) -> None:
        """Add the laws of the devices that a mask marks, as a constraint by link."""
        layout = self._system.layout
        for numbers, devices in _alike(
            layout.devices.group_of, layout.devices.conditions.first, chosen
        ):
            law = (
                self._condition(layout.devices.groups[numbers[0]], devices)
                if len(numbers) == 1
                else self._switch(numbers, devices)
            )
            self._writer.constrain(name, doc, [layout.ducts + devices], *law)

    def _switch(self, numbers: tuple[int, ...], devices: np.ndarray) -> tuple[Any, ...]:
        """Return max(floors, min(ceilings)), rounded off, as a formula and its arguments."""
        combine, groups = self._writer.combine, self._system.layout.devices.groups
        value, width = None, add_smoothing(self._writer.block)
        for number in sorted(numbers, key=lambda k: groups[k].condition.role == Role.FLOOR):
            own = combine(*self._condition(groups[number], devices))
            condition = groups[number].condition
            if condition.role == Role.FLOOR and condition.law.unit == Unit.FLOW:
                # Rounded off, a device could not be open with no flow at all, unless it may leak.
                own = combine(lambda flow, width: flow - width, own, width)
            sign = 1 if condition.role == Role.FLOOR else -1
            value = own if value is None else combine(smooth_extreme, sign, value, own, width)
        return self._writer.sharing(lambda switched: switched), value


def _alike(
    group_of: np.ndarray, first: np.ndarray, chosen: np.ndarray
) -> Iterable[tuple[tuple[int, ...], np.ndarray]]:
    """Yield the groups of conditions that some devices share, and those devices."""
    found: dict[tuple[int, ...], list[int]] = {}
    groups, starts = group_of.tolist(), first.tolist()
    for device in np.flatnonzero(chosen).tolist():
        found.setdefault(tuple(groups[starts[device] : starts[device + 1]]), []).append(device)
    return ((numbers, np.array(devices)) for numbers, devices in found.items())


def given_values(system: System) -> Values:
    """Return the settings and data as the system has them."""
    devices = system.layout.devices
    pairs = zip(devices.groups, devices.members, strict=True)
    settings = {id(group): system.devices.settings[members] for group, members in pairs}
    return lambda group, rows: (settings.get(id(group), group.settings)[rows], *group.data[rows].T)
