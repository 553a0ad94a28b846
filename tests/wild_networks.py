"""Small random networks with every kind of element and control, and no regard for feasibility."""

import math

import numpy as np

import pyomo_gas as pg

FLUIDS = [
    pg.Gas(eos="ideal"),
    pg.Gas(eos="cnga"),
    pg.Gas(eos="papay"),
    pg.Liquid(density=998.0, viscosity=1e-3),
    pg.Liquid(density=850.0, viscosity=0.02, bulk_modulus=1.5e9),
]
KINDS = {
    "pipe": 0.7,
    "machine": 0.07,
    "control_valve": 0.05,
    "valve": 0.05,
    "short_pipe": 0.05,
    "resistor": 0.04,
    "loss_resistor": 0.04,
}


def _spread(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _pipe(rng, name, ends, relief):
    length = 0.0 if rng.random() < 0.03 else _spread(rng, 1, 1e5)
    wall = {"friction_factor": rng.choice([0.0, 0.01, 0.02], p=[0.04, 0.48, 0.48])}
    if rng.random() < 0.4:
        wall = {"roughness": _spread(rng, 1e-6, 1e-3)}
    has_bend = length > 1000 and rng.random() < 0.15
    terrain = [(length / 3, rng.uniform(0, relief))] if has_bend else []
    size = rng.uniform(0.1, 1)
    return pg.Pipe(name, *ends, length=length, diameter=size, terrain=terrain, **wall)


def _control(rng, kind, pressure, flow):
    mode = rng.choice(["usual", "outlet_pressure", "flow", "bypass"], p=[0.5, 0.25, 0.15, 0.1])
    factor = rng.uniform(0.6, 1) if kind == "control_valve" else rng.uniform(1, 1.4)
    if mode == "usual" and kind == "pump":
        return pg.Control("pressure_rise", (factor - 1) * pressure)
    values = {"usual": factor, "outlet_pressure": factor * pressure, "flow": flow, "bypass": None}
    return pg.Control("ratio" if mode == "usual" else str(mode), values[mode])


def wild_case(seed):
    """Return a valid case that may be solvable, overloaded or contradictory."""
    rng = np.random.default_rng(seed)
    count, fluid = int(rng.integers(2, 30)), FLUIDS[rng.integers(len(FLUIDS))]
    is_gas, pressure = isinstance(fluid, pg.Gas), _spread(rng, 1.1e5, 1e7)
    relief = rng.choice([0, 1]) * (1500 if is_gas else pressure / 1e4)
    flow = _spread(rng, 0.003, 3) * (pressure / 1e5 if is_gas else 30)
    pairs = [(int(rng.integers(k)), k) for k in range(1, count)]
    pairs += [rng.choice(count, 2, replace=False) for _ in range(rng.integers(count // 2 + 1))]
    parts = {"nodes": [pg.Node(str(k), elevation=rng.uniform(0, relief)) for k in range(count)]}
    controls, closed = {}, []
    for number, pair in enumerate(pairs):
        name, ends = str(number), tuple(map(str, pair))
        kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
        kind = kind.replace("machine", "compressor" if is_gas else "pump")
        element = {
            "pipe": _pipe(rng, name, ends, relief),
            "compressor": pg.Compressor(name, *ends),
            "pump": pg.Pump(name, *ends),
            "control_valve": pg.ControlValve(name, *ends),
            "valve": pg.Valve(name, *ends, loss_coefficient=rng.choice([0.0, 5.0]), diameter=0.3),
            "short_pipe": pg.ShortPipe(name, *ends),
            "resistor": pg.Resistor(name, *ends, drag=_spread(rng, 0.1, 1000), diameter=0.4),
            "loss_resistor": pg.LossResistor(name, *ends, pressure_loss=pressure / 50),
        }[kind]
        parts.setdefault(f"{kind}s", []).append(element)
        if kind in ("compressor", "pump", "control_valve"):
            controls.setdefault(f"{kind}s", {})[name] = _control(rng, kind, pressure, flow)
        closed += [(kind, name)] * (rng.random() < 0.02)
    slacks = {"0": pressure} | {
        str(k): pressure * rng.uniform(0.9, 1) for k in range(1, count) if rng.random() < 0.05
    }
    drawing = [str(k) for k in range(count) if str(k) not in slacks and rng.random() < 0.5]
    withdrawals = {id: flow * rng.uniform(-0.3, 1) for id in drawing}
    scenario = pg.Scenario(
        slack_pressures=slacks, withdrawals=withdrawals, closed=closed, **controls
    )
    friction = str(rng.choice(["nikuradse", "colebrook", "swamee-jain"]))
    return pg.Case(pg.Network(**parts), scenario, fluid=fluid, friction=friction)
