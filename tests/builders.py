"""Small cases, built by hand."""

import math

import pytest

import pyomo_gas as pg

BAR = 1e5
RT = 8.314 / (0.02896 * 0.6) * 288.706
IDEAL = pg.Gas(eos="ideal")
WATER = pg.Liquid(density=998.0, viscosity=1e-3)

both_methods = pytest.mark.parametrize("method", ["ipopt", "newton"])


def area(diameter):
    return math.pi / 4 * diameter**2


def pipe(ends, id=None, **fields):
    """Return a pipe between two nodes whose ids are single letters: pipe("ab")."""
    wall = {} if "roughness" in fields else {"friction_factor": 0.01}
    return pg.Pipe(id or ends, *ends, **{"length": 20e3, "diameter": 0.5, **wall, **fields})


def case_of(*edges, slack=None, draw=None, heights=None, fluid=IDEAL, nodes="", **scenario):
    """Return a case from its edges. The nodes follow from them; "a" is the default slack."""
    ids = dict.fromkeys([*(end for e in edges for end in (e.from_node, e.to_node)), *nodes])
    parts = {"nodes": [pg.Node(id, elevation=(heights or {}).get(id, 0.0)) for id in ids]}
    for edge in edges:
        parts.setdefault(f"{edge.kind}s", []).append(edge)
    slack = {"a": 60 * BAR} if slack is None else slack
    scenario = pg.Scenario(slack_pressures=slack, withdrawals=draw or {}, **scenario)
    return pg.Case(pg.Network(**parts), scenario, fluid=fluid)


def ratio(value):
    return pg.Control("ratio", value)


def outlet(bars):
    return pg.Control("outlet_pressure", bars * BAR)


def warned(result, code):
    """Return the ids that the warnings of one code name."""
    return [id for warning in result.warnings if warning.code == code for id in warning.ids]


def ideal_outlet(inlet, flow, length=20e3, diameter=0.5, factor=0.01):
    """The level pipe without inertia."""
    return math.sqrt(inlet**2 - factor * length / diameter * RT * (flow / area(diameter)) ** 2)
