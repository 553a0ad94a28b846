"""A case's temperatures in pandapipes' terms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from pyomo_gas.errors import Finding, about
from pyomo_gas.io.parts import open_edges
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import EDGE_TYPES, Pipe
from pyomo_gas.network.network import table
from pyomo_gas.network.stream_checks import USUAL_HEAT_TRANSFER
from pyomo_gas.physics.fluids import Liquid


class Heat:
    """What is written of a case's heat.

    pandapipes takes a gas's density at a supply's temperature even in its hydraulic mode, so such
    temperatures are `is_written` only where they leave the answer as it is here.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.is_written = bool(case.thermal) or isinstance(case.fluid, Liquid)
        self.ambient = case.ground_temperature or case.fluid.temperature
        nodes = table(case.network, "node")
        self._stated = dict(zip(nodes.values("id"), nodes.values("temperature"), strict=True))
        self.plants = dict(self._plants()) if self.is_written else {}

    def options(self) -> dict[str, Any]:
        """Return those for `pipeflow`."""
        is_stated = self.case.thermal or self.case.ground_temperature
        options: dict[str, Any] = {"ambient_temperature": self.ambient} if is_stated else {}
        return options | ({"mode": "bidirectional"} if self.case.thermal else {})

    def entering(self, node: str) -> float:
        """Return the temperature of what enters at a node."""
        return (self.is_written and self._stated.get(node)) or self.case.fluid.temperature

    def has_other_temperatures(self) -> bool:
        """Tell whether some node states a temperature that is not written."""
        return any(t not in (None, self.entering(node)) for node, t in self._stated.items())

    def wall(self, pipe: Pipe) -> dict[str, Any]:
        """Return a pipe's columns. Its length is written over the square of its efficiency."""
        usual = USUAL_HEAT_TRANSFER if self.case.thermal else 0.0
        rates = pipe.heat_transfer_coefficient, self.case.heat_transfer_coefficient, usual
        rate = next(rate for rate in rates if rate is not None)
        return {"u_w_per_m2k": rate * pipe.efficiency**2, "text_k": pipe.ground_temperature}

    def _plants(self) -> Iterator[tuple[str, tuple[str, float]]]:
        """Yield the pumps that can be circulation pumps, which hold their outlet's pressure.

        With each come the slack node that it stands for, and that pressure.
        """
        scenario = self.case.scenario
        slacks, is_sealed = scenario.slack_pressures, not any(scenario.withdrawals.values())
        for joint in open_edges(self.case, ["pump"]):
            pump, control = (
                self.case.network.element("pump", joint.id),
                scenario.pumps.get(joint.id),
            )
            if not (pump.outlet_temperature and control and control.value is not None):
                continue
            if pump.to_node in slacks and control.mode in ("pressure_rise", "flow"):
                yield pump.id, (pump.to_node, slacks[pump.to_node])
            elif is_sealed and [*slacks] == [pump.from_node] and control.mode == "pressure_rise":
                yield pump.id, (pump.from_node, slacks[pump.from_node] + control.value)

    def warm_injections(self, losses: list[str]) -> list[str]:
        """Return the injections whose temperature can be held: those that nothing else reaches."""
        case = self.case
        ids = [
            node
            for node, flow in case.scenario.withdrawals.items()
            if flow < 0 and self.is_written
            if self._stated.get(node) or (case.thermal and not case.neutral_injections)
        ]
        edges = open_edges(case, EDGE_TYPES) if ids else []
        degree = Counter(node for edge in edges for node in (edge.from_node, edge.to_node))
        if joining := [node for node in ids if degree[node] > 1]:
            text = (
                "pandapipes gives this injection the temperature of the stream that it joins. For "
                "its own, put it at the end of a short pipe."
            )
            losses.append(about("node", joining, "skipped" if case.thermal else "note", text))
        return [node for node in ids if degree[node] == 1]

    def differences(self) -> Iterator[Finding]:
        """Yield what pandapipes leaves out of a thermal case's balance of energy."""
        fluid = self.case.fluid
        if self.case.thermal and not isinstance(fluid, Liquid):
            text = (
                "pandapipes neither cools a gas that expands nor warms one that is compressed, so "
                "its temperatures differ."
            )
            yield Finding(text, "skipped")
        elif self.case.thermal and getattr(fluid, "frictional_heat", False):
            yield Finding("pandapipes has no frictional heat, which is 0.024 K a bar in water.")
