"""The kinds of element, one module each. All values are SI and all pressures absolute.

An *element* is a node or an edge, and an *edge* joins two nodes. To the solvers an edge is one or
more *links*: *ducts*, which have the pipe ODE, or a *device*, which has an algebraic law. Links end
at *vertices*: the nodes, and the bends of pipes.
"""

from pyomo_gas.network.elements import (
    check_valve,
    compressor,
    control_valve,
    heat_consumer,
    heat_exchanger,
    loss_resistor,
    node,
    pipe,
    pump,
    resistor,
    short_pipe,
    valve,
)
from pyomo_gas.network.elements.check_valve import CheckValve
from pyomo_gas.network.elements.compressor import Compressor
from pyomo_gas.network.elements.control_valve import ControlValve
from pyomo_gas.network.elements.heat_consumer import HeatConsumer
from pyomo_gas.network.elements.heat_exchanger import HeatExchanger
from pyomo_gas.network.elements.kind import Edge, Kind
from pyomo_gas.network.elements.loss_resistor import LossResistor
from pyomo_gas.network.elements.node import Node
from pyomo_gas.network.elements.pipe import Pipe
from pyomo_gas.network.elements.pump import Pump
from pyomo_gas.network.elements.resistor import Resistor
from pyomo_gas.network.elements.short_pipe import ShortPipe
from pyomo_gas.network.elements.valve import Valve

KINDS: dict[str, Kind] = {
    module.KIND.element.kind: module.KIND
    for module in (
        node,
        pipe,
        compressor,
        control_valve,
        pump,
        valve,
        short_pipe,
        resistor,
        loss_resistor,
        check_valve,
        heat_exchanger,
        heat_consumer,
    )
}
ELEMENT_TYPES: dict[str, type] = {name: kind.element for name, kind in KINDS.items()}
EDGE_TYPES: dict[str, type] = {name: cls for name, cls in ELEMENT_TYPES.items() if name != "node"}
CONTROLLED_KINDS = tuple(name for name, kind in KINDS.items() if kind.modes)

__all__ = [
    "CONTROLLED_KINDS",
    "EDGE_TYPES",
    "ELEMENT_TYPES",
    "KINDS",
    "CheckValve",
    "Compressor",
    "ControlValve",
    "Edge",
    "HeatConsumer",
    "HeatExchanger",
    "LossResistor",
    "Node",
    "Pipe",
    "Pump",
    "Resistor",
    "ShortPipe",
    "Valve",
]
