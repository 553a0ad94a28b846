"""A case's limits as bounds of a block's variables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyomo_gas.embedding.bounds import limit_of
from pyomo_gas.embedding.machines import EFFECTS, Devices
from pyomo_gas.embedding.state import StateVariables
from pyomo_gas.formulation.writers import Writer
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements.kind import When
from pyomo_gas.network.network import table
from pyomo_gas.results.limits import Limits, Stated
from pyomo_gas.system.system import System

_LEAST_SIZE = 0.01


class BlockLimits:
    """Finds the variables that a case's limits bound. What has none yet gets one."""

    def __init__(self, block: Any, case: Case, system: System, variables: StateVariables) -> None:
        self._block, self._case, self._system, self._variables = block, case, system, variables
        stated = Limits(case, system.layout).stated
        self.stated = [each for each in stated if each.bound.on_hardware]

    def variables(self, each: Stated, chosen: np.ndarray) -> Iterator[Any]:
        """Yield the variable of each of the `chosen` entries of a bound, in SI."""
        block, pressures, name = self._block, self._variables.pressures, each.quantity.name
        ids, ends = table(self._case.network, each.kind).ids(each.rows), self._system.layout.ends
        own = {}
        if name in ("power", "map_load", "curve_load"):
            devices = Devices(block, self._case, self._system, self._variables, None)
            own = devices.quantity(each.kind, each.quantity, each.rows[chosen])
        for k in chosen.tolist():
            id, place = ids[k], each.places[..., k]
            if each.kind == "node" and name != "pressure":
                value = self._variables.streams.quantity(name, int(place))
                is_variable, size = value.is_variable_type(), max(each.limits[k], _LEAST_SIZE)
                yield value if is_variable else self._auxiliary(("node", id, name), value, size)
            elif each.kind == "node":
                yield pressures[place]
            elif name == "flow":
                yield self._variables.flows[place]
            elif name == "ratio":
                yield block.component(EFFECTS[each.kind].variable)[id]
            elif name in ("inlet_pressure", "outlet_pressure"):
                yield pressures[ends[int(name == "outlet_pressure"), place]]
            elif own:
                yield self._auxiliary((each.kind, id, name), own[id], each.limits[k])
            else:
                is_closed, size = each.bound.when == When.CLOSED, self._system.scales.pressure
                inlet, outlet = self._variables.columns.pressure[
                    place if is_closed else ends[:, place]
                ]
                drop = abs(inlet - outlet) if is_closed else inlet - outlet
                yield self._auxiliary((each.kind, id, name), size * drop, size)

    def _auxiliary(self, key: tuple[str, str, str], expression: Any, size: float) -> Any:
        known = vars(self._block).setdefault("_limited", {})
        if key not in known:
            known[key] = Writer(self._block).define(expression, size)
        return known[key]

    def enforce(self, only: Any = None) -> None:
        """Bound the variables, whether they are fixed now or not: all, or `only` some links'."""
        for each in self.stated:
            if only is not None and (each.kind == "node" or each.bound.when == When.CLOSED):
                continue
            chosen = np.arange(len(each.rows))
            chosen = chosen if only is None else chosen[np.isin(each.places, only)]
            for k, variable in zip(chosen.tolist(), self.variables(each, chosen), strict=True):
                limit = limit_of(variable, each.bound.side)
                limit.add(float(each.limits[k]), *self._station(each, k))

    def _station(self, each: Stated, k: int) -> tuple[Any, ...]:
        if each.bound.when not in (When.WORKING, When.RUNNING):
            return ()
        effect, link = EFFECTS[each.kind], int(each.places[k])
        id = table(self._case.network, each.kind)["id"][each.rows[k]]
        laws = self._block.component("device_law") or ()
        law = laws[link] if link in laws else None  # noqa: SIM401 - A component has no `get`.
        variable = self._block.component(effect.variable)[id]
        return variable, effect.idle, law
