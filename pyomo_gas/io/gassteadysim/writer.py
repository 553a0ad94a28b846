"""Writes a GasSteadySim folder, in SI units."""

from __future__ import annotations

import json
import math
import re
from collections import defaultdict
from itertools import count
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InputError, about
from pyomo_gas.io.gassteadysim.boundary import CONTROL_TYPES
from pyomo_gas.io.gassteadysim.limits import limit_keys
from pyomo_gas.io.gassteadysim.reader import ABSENT_KINDS, KINDS
from pyomo_gas.io.outputs import atomic_path
from pyomo_gas.io.steps import fall, is_weighed
from pyomo_gas.io.unwritten import of_one_gas, refuse_kinds, unwritten
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import Edge, Node, Pipe
from pyomo_gas.network.network import position
from pyomo_gas.network.scenario import Control
from pyomo_gas.physics.constants import AIR_MOLAR_MASS
from pyomo_gas.physics.fluids import Gas

_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,17}")
_SWITCHED = ("valve", "control_valve")
# Beside the limits, the fields that are written or have a note of their own
_WRITTEN = {
    "node": "elevation x y min_pressure max_pressure",
    "pipe": "length diameter friction_factor roughness loss_coefficient terrain efficiency",
    "compressor": "min_ratio max_ratio efficiency fuel_node",
    "valve": "loss_coefficient diameter",
    "resistor": "drag diameter",
    "loss_resistor": "pressure_loss",
}


def write(case: Case, path: Path) -> list[str]:
    """Write the three files to a new folder, and return what they could not hold."""
    writer = _Writer(of_one_gas(case, "GasSteadySim"))
    files = {"params": writer.params(), "network": writer.network(), "bc": writer.boundary()}
    try:
        # `default` turns numpy's numbers into Python's.
        texts = {
            name: json.dumps(data, indent=2, allow_nan=False, default=lambda number: number.item())
            for name, data in files.items()
        }
    except ValueError:
        raise InputError("The case holds a number that is not finite. Check it first.") from None
    with atomic_path(path) as folder:
        folder.mkdir()
        for name, text in texts.items():
            (folder / f"{name}.json").write_text(text + "\n", encoding="utf-8", newline="\n")
    return writer.losses()


def _written(kind: str) -> list[str]:
    return ["name", *_WRITTEN.get(kind, "").split(), *limit_keys(kind)]


class _Writer:
    def __init__(self, case: Case) -> None:
        self.case, self.scenario = case, case.scenario
        self.general: list[str] = []
        self.changed: dict[tuple[str, str], list[str]] = defaultdict(list)
        if case.network.pumps:
            raise self._refuse(case.network.pumps[0], "the format has no pumps. Use another one.")
        refuse_kinds(case, "GasSteadySim", ABSENT_KINDS)
        for edge in (edge for kind in ABSENT_KINDS for edge in case.network.elements(kind)):
            self._note(edge, "out of service, and left out.")
        self.kept = {kind: list(filter(self._keep, case.network.elements(kind))) for kind in KINDS}
        self.numbers = {kind: self._number(kind) for kind in KINDS}

    def losses(self) -> list[str]:
        changes = [about(k, ids, "note", t) for (k, t), ids in self.changed.items()]
        return [*self.general, *changes, *unwritten(self.case, _written)]

    def params(self) -> dict[str, Any]:
        gas = self.case.fluid
        if not isinstance(gas, Gas):
            raise InputError(
                f"GasSteadySim holds only a gas, not a {type(gas).__name__}. Use another format."
            )
        gravity = gas.specific_gravity
        if gas.eos != "cnga":
            from pyomo_gas.physics.eos import molar_mass

            if gas.eos in ("gerg2008", "hydrogen", "co2"):
                gravity = molar_mass(gas) / AIR_MOLAR_MASS
            self.general.append(
                f"The format states no equation of state, so {gas.eos} is read back as cnga with "
                f"specific gravity {gravity:.4g}."
            )
        return {
            "params": {
                "Temperature (K):": gas.temperature,
                "Gas specific gravity (G):": gravity,
                "Specific heat capacity ratio": gas.heat_capacity_ratio,
                "units (SI = 0, standard = 1)": 0,
            }
        }

    def network(self) -> dict[str, Any]:
        return {
            f"{kind}s": {self.numbers[kind][e.id]: self._fields(e) for e in self.kept[kind]}
            for kind in KINDS
            if self.kept[kind] or kind == "pipe"
        }

    def boundary(self) -> dict[str, Any]:
        data: dict[str, Any] = {
            "boundary_pslack": self._by_node(self.scenario.slack_pressures),
            "boundary_nonslack_flow": self._by_node(self.scenario.withdrawals),
        }
        for kind in ("compressor", *_SWITCHED):
            entries: dict[Any, Any] = {"on": [], "off": []} if kind in _SWITCHED else {}
            for edge in self.kept[kind]:
                number, off = self.numbers[kind][edge.id], (kind, edge.id) in self.scenario.closed
                if kind in _SWITCHED:
                    entries["off" if off else "on"].append(number)
                control = None if kind == "valve" else self.scenario.controls(kind).get(edge.id)
                if off and control and control.mode == "inlet_pressure":
                    self._note(edge, "closed, and its inlet pressure is left out.")
                elif kind != "valve" and (not off or control):
                    entries[number] = self._control(edge)
            data[f"boundary_{kind}"] = entries
        return data

    def _refuse(self, element: Node | Edge, text: str) -> InputError:
        source = self.case.source
        return InputError(about(element.kind, [element.id], "unsupported", text, source=source))

    def _note(self, element: Node | Edge, text: str) -> None:
        self.changed[element.kind, text].append(element.id)

    def _keep(self, element: Any) -> bool:
        closed = self.scenario.closed
        ends = () if element.kind == "node" else (element.from_node, element.to_node)
        shut = (element.kind, element.id) in closed and element.kind not in _SWITCHED
        if shut or any(("node", end) in closed for end in ends):
            self._note(element, "out of service, and left out.")
            return False
        return True

    def _number(self, kind: str) -> dict[str, int]:
        """Keep the ids that the format allows, and give the others the next free numbers."""
        # GasSteadySim.jl takes an edge from node 0 for one without a from node.
        numbers = {
            e.id: int(e.id)
            for e in self.kept[kind]
            if _WHOLE_NUMBER.fullmatch(e.id) and (kind, e.id) != ("node", "0")
        }
        free, seen = count(max(numbers.values(), default=0) + 1), set()
        for element in self.kept[kind]:
            if element.id in seen:
                raise self._refuse(element, "the id is repeated. Make it unique.")
            seen.add(element.id)
            if element.id not in numbers:
                numbers[element.id] = next(free)
                self._note(element, "given a number that the format allows. The id is in the name.")
        return numbers

    def _node_number(self, id: str) -> int:
        position(self.case.network, "node", id)  # Names an unknown id.
        return self.numbers["node"][id]

    def _by_node(self, values: Any) -> dict[int, float]:
        closed = self.scenario.closed
        return {self._node_number(n): v for n, v in values.items() if ("node", n) not in closed}

    def _fields(self, element: Any) -> dict[str, Any]:
        number, name = self.numbers[element.kind][element.id], element.name
        if str(number) != element.id:
            name = f"{element.id} ({name})" if name not in ("", element.id) else element.id
        fields = {"id": number, "name": name or None}
        if element.kind == "node":
            fields |= {
                "slack_bool": int(element.id in self.scenario.slack_pressures),
                "elevation": element.elevation,
                "min_pressure": element.min_pressure,
                "max_pressure": element.max_pressure,
                "x_coord": element.x,
                "y_coord": element.y,
            }
        else:
            fields["fr_node"] = self._node_number(element.from_node)
            fields["to_node"] = self._node_number(element.to_node)
            fields |= self._edge_fields(element)
        fields |= {key: getattr(element, name) for name, key in limit_keys(element.kind).items()}
        return {key: value for key, value in fields.items() if value is not None}

    def _edge_fields(self, edge: Any) -> dict[str, Any]:
        if any(getattr(edge, loss, 0) for loss in ("drag", "pressure_loss")) or (
            edge.kind == "valve" and edge.loss_coefficient
        ):
            self._note(edge, "lossless in this format.")
        if edge.kind == "pipe":
            factor = self._friction_factor(edge)
            return {"length": edge.length, "diameter": edge.diameter, "friction_factor": factor}
        is_open = (edge.kind, edge.id) not in self.scenario.closed
        if is_open and is_weighed(self.case, edge) and fall(self.case.network, edge):
            self._note(edge, "the ends differ in height, which adds no head in this format.")
        if edge.kind == "compressor":
            if edge.efficiency != 1:
                self._note(edge, "the efficiency is left out.")
            ratios = {"min_c_ratio": edge.min_ratio, "max_c_ratio": edge.max_ratio}
            return ratios | {"fuel_node": self.numbers["node"].get(edge.fuel_node)}
        if edge.kind == "resistor":
            return {"drag": edge.drag, "diameter": edge.diameter}
        return {"p_loss": edge.pressure_loss} if edge.kind == "loss_resistor" else {}

    def _friction_factor(self, pipe: Pipe) -> float:
        factor = pipe.friction_factor
        if factor is None:
            if not 0 < (pipe.roughness or 0) < pipe.diameter:
                raise self._refuse(
                    pipe,
                    "the format needs a friction factor. Give one, or a roughness between 0 and "
                    "the diameter.",
                )
            factor = (2 * math.log10(pipe.diameter / (pipe.roughness or 0)) + 1.14) ** -2
            self._note(pipe, "the roughness becomes the fixed friction factor of fully rough flow.")
        if pipe.efficiency != 1:
            factor /= pipe.efficiency**2
            self._note(pipe, "the efficiency becomes part of the friction factor.")
        if pipe.loss_coefficient and pipe.length > 0:
            factor += pipe.loss_coefficient * pipe.diameter / pipe.length
            self._note(pipe, "the loss coefficient becomes part of the friction factor.")
        elif pipe.loss_coefficient:
            self._note(pipe, "lossless in this format, having no length.")
        if pipe.terrain:
            self._note(pipe, "the terrain becomes a straight slope.")
        return factor

    def _control(self, edge: Edge) -> dict[str, Any]:
        control = self.scenario.controls(edge.kind).get(edge.id)
        if control is not None and control.mode == "bypass":
            self._note(edge, "the bypass becomes a ratio of 1.")
            control = Control("ratio", 1.0)
        if control is None or control.mode not in CONTROL_TYPES or control.value is None:
            raise self._refuse(
                edge, "the format holds a ratio, an outlet pressure or a flow. Give one."
            )
        if control.mode != "ratio":
            self._note(edge, "written as it is, although GasSteadySim.jl solves only for ratios.")
        return {"control_type": CONTROL_TYPES.index(control.mode), "value": control.value}
