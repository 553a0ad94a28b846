"""From a case to the rows of pandapipes' tables."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pyomo_gas.errors import InputError, about
from pyomo_gas.io.pandapipes.export_fluid import PlainFluid, plain_fluid
from pyomo_gas.io.pandapipes.export_heat import Heat
from pyomo_gas.io.pandapipes.heat import CONSUMER_COLUMNS
from pyomo_gas.io.pandapipes.net import air_pressure
from pyomo_gas.io.pandapipes.pumps import their_polynomial
from pyomo_gas.io.steps import fall, is_weighed
from pyomo_gas.io.unwritten import of_one_gas, refuse_kinds, unwritten
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import CONTROLLED_KINDS, Edge, Node, Pipe, Pump
from pyomo_gas.network.network import position
from pyomo_gas.network.scenario import CONTROL_MODES, Control
from pyomo_gas.physics.constants import ATMOSPHERE, BAR, GRAVITY

Row = dict[str, Any]

# pandapipes adds 64/Re to every factor. At this viscosity (Pa s) that term is lost in rounding.
_NO_VISCOSITY = 1e-20
# Any bore will do for a valve that has no loss.
_ANY_BORE = 0.1  # m
# pandapipes allocates arrays as long as the largest index.
_SMALL_INDEX = re.compile(r"0|[1-9][0-9]{0,6}")
_OPEN_REGULATOR = ("control_valve", Control("ratio", 1.0))
_KIND_OF_TABLE = {
    "compressor": "compressor",
    "press_control": "control_valve",
    "flow_control": "control_valve",
    "pump": "pump",
}
# The fields that are written, or have a note of their own
_WRITTEN = {
    "node": "elevation x y",
    "pipe": "length diameter friction_factor roughness loss_coefficient terrain efficiency "
    "heat_transfer_coefficient ground_temperature",
    "pump": "curve curve_coefficients",
    "valve": "loss_coefficient diameter",
    "resistor": "drag diameter",
    "loss_resistor": "pressure_loss",
    "heat_exchanger": "duty outlet_temperature loss_coefficient diameter",
    "heat_consumer": " ".join(CONSUMER_COLUMNS),
    "case": "thermal ground_temperature heat_transfer_coefficient",
}


@dataclass(frozen=True, kw_only=True)
class Export:
    """A case in pandapipes' terms. `losses` says what it could not hold."""

    name: str
    tables: dict[str, dict[int, Row]]
    fluid: PlainFluid
    friction: str
    options: dict[str, Any]
    pump_curves: dict[str, list[float]]  # by std_type
    losses: list[str]


def export(case: Case) -> Export:
    """Return the tables of a case, each in the network's order and with our ids as names."""
    refuse_kinds(case, "pandapipes", ["check_valve"])
    return _Exporter(of_one_gas(case, "pandapipes")).run()


def _indexed(rows: Sequence[Row]) -> dict[int, Row]:
    """Index rows by their ids where those are rising whole numbers, or else by position."""
    if all(_SMALL_INDEX.fullmatch(row["name"]) for row in rows):
        by_id = {int(row["name"]): row for row in rows}
        if len(by_id) == len(rows) and list(by_id) == sorted(by_id):
            return by_id
    return dict(enumerate(rows))


class _Exporter:
    def __init__(self, case: Case) -> None:
        self.case, self.network, self.closed = case, case.network, case.scenario.closed
        self.losses: list[str] = []
        self.fluid = plain_fluid(case, self.losses)
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.changed: dict[tuple[str, str], list[str]] = defaultdict(list)
        self.pump_curves: dict[str, list[float]] = {}
        self.junctions = _indexed([self._junction(node) for node in self.network.nodes])
        self.indices = list(self.junctions)
        self.friction, self.heat = case.friction, Heat(case)

    def run(self) -> Export:
        self._boundary()
        self._choose_friction()
        # Real valves come first, so that they keep their order among the edges that become one.
        for edge in sorted(self.network.edges(), key=lambda edge: edge.kind != "valve"):
            self._edge(edge)
        self.losses += [about(k, ids, "note", text) for (k, text), ids in self.changed.items()]
        self.losses += [*self.heat.differences(), *unwritten(self.case, self._written)]
        places = zip(self.indices, self.network.nodes, strict=True)
        tables = {
            "junction": self.junctions,
            "junction_geodata": {
                k: {"x": n.x, "y": n.y} for k, n in places if (n.x, n.y) != (None, None)
            },
            **{name: _indexed(rows) for name, rows in self.rows.items()},
        }
        return Export(
            name=self.case.name,
            tables=tables,
            fluid=self.fluid,
            friction=self.friction,
            options=self.heat.options(),
            pump_curves=self.pump_curves,
            losses=self.losses,
        )

    def _written(self, kind: str) -> list[str]:
        heating = {pump.id for pump in self.network.pumps if pump.outlet_temperature}
        sometimes = {
            "node": ["temperature"] * (not self.heat.has_other_temperatures()),
            "pump": ["outlet_temperature"] * (heating <= self.heat.plants.keys()),
            "fluid": ["by_temperature"] * bool(self.case.thermal),
        }
        return [*_WRITTEN.get(kind, "").split(), *sometimes.get(kind, ())]

    def _refuse(self, element: Node | Edge, text: str) -> InputError:
        source = self.case.source
        return InputError(about(element.kind, [element.id], "unsupported", text, source=source))

    def _index(self, node: str) -> int:
        return self.indices[position(self.network, "node", node)]

    def _gauge(self, id: str, pressure: float) -> float:
        node = self.network.element("node", id)
        try:
            return (pressure - air_pressure(node.elevation)) / BAR
        except InputError as error:
            raise self._refuse(node, str(error)) from None

    def _junction(self, node: Node) -> Row:
        return {
            "name": node.id,
            "tfluid_k": self.case.fluid.temperature,
            "height_m": node.elevation,
            "in_service": ("node", node.id) not in self.closed,
        }

    def _boundary(self) -> None:
        scenario = self.case.scenario
        start = max(scenario.slack_pressures.values(), default=2 * ATMOSPHERE)
        for row in self.junctions.values():
            row["pn_bar"] = (start - ATMOSPHERE) / BAR  # pandapipes' first guess
        pumped = {node for node, _ in self.heat.plants.values()}
        for node, pressure in scenario.slack_pressures.items():
            # A circulation pump holds the pressure, but cannot make up what is withdrawn.
            if node not in pumped or any(scenario.withdrawals.values()):
                held = {"p_bar": self._gauge(node, pressure), "t_k": self.heat.entering(node)}
                type = "p" if node in pumped else "pt"
                self.rows["ext_grid"].append(self._at(node) | held | {"type": type})
        for node in self.heat.warm_injections(self.losses):
            warm = {"t_k": self.heat.entering(node), "type": "t"}
            self.rows["ext_grid"].append(self._at(node) | warm)
        for node, flow in scenario.withdrawals.items():
            row = self._at(node) | {"mdot_kg_per_s": abs(flow), "scaling": 1.0}
            self.rows["source" if flow < 0 else "sink"].append(row)

    def _at(self, node: str) -> Row:
        in_service = ("node", node) not in self.closed
        return {"name": node, "junction": self._index(node), "in_service": in_service}

    def _choose_friction(self) -> None:
        given = [pipe.id for pipe in self.network.pipes if pipe.friction_factor is not None]
        if given and len(given) == len(self.network.pipes):
            self.friction = "nikuradse"
            self.fluid = replace(self.fluid, viscosity=_NO_VISCOSITY)
            self.losses.append(
                "Friction factors become roughnesses, and the viscosity almost 0, so that "
                "pandapipes' Nikuradse law gives the same factors. Its Reynolds numbers mean "
                "nothing then."
            )
        elif given:
            text = "the friction factor becomes a roughness that gives it only at a high flow."
            self.changed["pipe", text] = given

    def _edge(self, edge: Any) -> None:
        parts = (edge.kind, edge.id), ("node", edge.from_node), ("node", edge.to_node)
        row = {
            "name": edge.id,
            "from_junction": self._index(edge.from_node),
            "to_junction": self._index(edge.to_node),
            "in_service": not any(part in self.closed for part in parts),
        }
        if edge.kind == "pipe":
            self._pipe(edge, row)
        elif edge.kind == "heat_consumer":
            own = {column: getattr(edge, field) for field, column in CONSUMER_COLUMNS.items()}
            self.rows["heat_consumer"].append(row | own)
        elif edge.kind == "heat_exchanger":
            self._heat_exchanger(edge, row)
        elif edge.kind == "pump" and edge.id in self.heat.plants:
            self._circulation_pump(edge, row)
        elif edge.kind == "pump" and edge.outlet_temperature and self._heats(row):
            raise self._refuse(
                edge,
                "in pandapipes only a circulation pump heats. Give it a pressure rise or a flow, "
                "and make its outlet a slack node.",
            )
        elif edge.kind in CONTROLLED_KINDS:
            self._controlled(edge, row)
        elif edge.kind == "valve":
            self._valve(edge, row, edge.loss_coefficient, edge.diameter)
        elif edge.kind == "resistor" and edge.drag:
            if self.fluid.is_gas:
                text = "the loss takes the mean density, not the one upstream."
                self.changed[edge.kind, text].append(edge.id)
            self._valve(edge, row, edge.drag, edge.diameter)
        elif edge.kind == "loss_resistor" and edge.pressure_loss and row["in_service"]:
            raise self._refuse(
                edge, "pandapipes has no fixed pressure loss. Use a resistor or a control valve."
            )
        else:
            self._valve(edge, row)

    def _pipe(self, pipe: Pipe, row: Row) -> None:
        if pipe.terrain:
            self.changed["pipe", "the terrain becomes a straight slope."].append(pipe.id)
        if pipe.efficiency != 1:
            text = "the length is divided by the square of the efficiency, for the same loss."
            self.changed["pipe", text].append(pipe.id)
        self.rows["pipe"].append(
            row
            | {
                "length_km": pipe.length / pipe.efficiency**2 / 1000,
                "inner_diameter_mm": pipe.diameter * 1000,
                "k_mm": self._roughness(pipe) * 1000,
                "loss_coefficient": pipe.loss_coefficient,
                **self.heat.wall(pipe),
                "sections": 1,
            }
        )

    def _heats(self, row: Row) -> bool:
        return bool(self.case.thermal and row["in_service"])

    def _heat_exchanger(self, exchanger: Any, row: Row) -> None:
        if exchanger.duty is None:
            if self._heats(row):
                text = "pandapipes' heat exchangers hold no outlet temperature. Give it a duty."
                raise self._refuse(exchanger, text)
            self.changed[exchanger.kind, "the outlet temperature is left out."].append(exchanger.id)
            self._valve(exchanger, row, exchanger.loss_coefficient, exchanger.diameter)
            return
        self._note_head(exchanger, row)
        row["inner_diameter_mm"] = (exchanger.diameter or _ANY_BORE) * 1000
        row |= {"qext_w": -exchanger.duty, "loss_coefficient": exchanger.loss_coefficient}
        self.rows["heat_exchanger"].append(row)

    def _circulation_pump(self, pump: Any, row: Row) -> None:
        control: Any = self.case.scenario.pumps[pump.id]
        row |= {
            "return_junction": row["from_junction"],
            "flow_junction": row["to_junction"],
            "p_flow_bar": self._gauge(pump.to_node, self.heat.plants[pump.id][1]),
            "t_flow_k": pump.outlet_temperature,
            "type": "pt",
        }
        if control.mode == "flow":
            self.rows["circ_pump_mass"].append(row | {"mdot_flow_kg_per_s": control.value})
        else:
            lift = self._lift(pump, control.value) / BAR
            self.rows["circ_pump_pressure"].append(row | {"plift_bar": lift})

    def _lift(self, pump: Edge, rise: float) -> float:
        """pandapipes adds the head between a pump's ends to its rise."""
        density = 0.0 if self.fluid.is_gas else self.fluid.density
        return rise - density * GRAVITY * fall(self.network, pump)

    def _roughness(self, pipe: Pipe) -> float:
        factor = pipe.friction_factor
        if factor is None and pipe.roughness is not None:
            return pipe.roughness
        if factor is None or factor < 0:
            raise self._refuse(pipe, "give a roughness, or a friction factor of 0 or more.")
        # pandapipes' Nikuradse law has 1.14 for gases, and the unrounded value for liquids.
        constant = 1.14 if self.fluid.is_gas else 2 * math.log10(3.71)
        return pipe.diameter * 10 ** ((constant - factor**-0.5) / 2) if factor else 0.0

    def _valve(self, edge: Edge, row: Row, loss: float = 0.0, bore: float | None = None) -> None:
        if loss and bore is None:
            raise self._refuse(edge, "its loss needs a diameter. Give one.")
        if edge.kind != "valve":
            row["name"] = f"{edge.kind} {edge.id}"
            self.changed[edge.kind, "written as a valve."].append(edge.id)
        self._note_head(edge, row)
        self.rows["valve"].append(
            {
                "name": row["name"],
                "junction": row["from_junction"],
                "element": row["to_junction"],
                "et": "ju",
                "inner_diameter_mm": (bore or _ANY_BORE) * 1000,
                "opened": row["in_service"],
                "loss_coefficient": loss,
            }
        )

    def _controlled(self, edge: Any, row: Row) -> None:
        control = self.case.scenario.controls(edge.kind).get(edge.id)
        if control is None and not row["in_service"]:
            control = Control("bypass")
        if control is None or control.mode not in CONTROL_MODES[edge.kind]:
            raise self._refuse(edge, f"give it a control: {', '.join(CONTROL_MODES[edge.kind])}.")
        if (
            control.mode != "curve"
            and edge.kind == "pump"
            and (edge.curve or edge.curve_coefficients)
        ):
            self.changed["pump", "the curve is left out, as it is not followed."].append(edge.id)
        if control.mode == "bypass" or (edge.kind, control) == _OPEN_REGULATOR:
            self._valve(edge, row)
            return
        if control.value is None:
            raise self._refuse(edge, f"its {control.mode} has no value. Give one.")
        if control.mode == "ratio":
            table, fields = "compressor", dict[str, Any](pressure_ratio=control.value)
            self._note_head(edge, row)
        elif control.mode == "flow":
            table = "flow_control"
            fields = {"controlled_mdot_kg_per_s": control.value, "control_active": True}
        elif control.mode in ("outlet_pressure", "inlet_pressure"):
            table = "press_control"
            node = edge.to_node if control.mode == "outlet_pressure" else edge.from_node
            fields = {
                "controlled_junction": self._index(node),
                "controlled_p_bar": self._gauge(node, control.value),
                "control_active": True,
                "loss_coefficient": 0.0,
            }
        elif control.mode == "curve":
            table, fields = "pump", {"std_type": self._curve_type(edge, control.value)}
            self._note_head(edge, row)
        else:
            table, fields = "pump", {"std_type": self._pump_type(edge, control.value)}
            if self.fluid.is_gas:
                self._note_head(edge, row)
        if edge.kind != _KIND_OF_TABLE[table]:
            row["name"] = f"{edge.kind} {edge.id}"
            self.changed[edge.kind, f"written to the table {table}."].append(edge.id)
        self.rows[table].append(row | fields)

    def _pump_type(self, pump: Edge, rise: float) -> str:
        if (rise := self._lift(pump, rise)) < 0:
            raise self._refuse(pump, "a pump in pandapipes cannot lower the head. Use a valve.")
        name = f"constant rise of pump {pump.id}"
        self.pump_curves[name] = [0.0, rise / BAR]
        return name

    def _curve_type(self, pump: Pump, speed: float) -> str:
        if not (pump.curve or pump.curve_coefficients):
            raise self._refuse(pump, "it has no curve to follow. Give one, or another control.")
        name = f"curve of pump {pump.id}"
        self.pump_curves[name], error = their_polynomial(pump, speed)
        if error:
            text = f"the curve becomes a parabola, within {error / BAR:.2g} bar between its points."
            self.changed["pump", text].append(pump.id)
        return name

    def _note_head(self, edge: Edge, row: Row) -> None:
        if row["in_service"] and fall(self.network, edge) and not is_weighed(self.case, edge):
            text = "the ends differ in height, for which pandapipes adds the head."
            self.changed[edge.kind, text].append(edge.id)
