"""A solver for GasSteadySim folders that shares no code with the package.

It reads the files for itself, shoots each pipe with RK4 in p², and runs Newton's method on that.
"""

import json

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

GRAVITY = 9.81
# ρ = (b1 + b2 p) p / (R T)
GASES = {"ideal": (1.0, 0.0), "simple-cnga": (1.00300865, 2.96848838e-8)}
KINDS = ("pipe", "compressor", "control_valve", "valve", "short_pipe", "resistor")
_STEPS = 200
_NUDGE = 1e-30j


def _shoot(pressure, flow, pipes, gas):
    """Return the pressure at each pipe's end, with gravity and inertia."""
    length, diameter, factor, rise = pipes
    b1, b2 = gas
    flux = flow / (np.pi / 4 * diameter**2)
    drag = factor * length / (2 * diameter) * flux**2 * np.sign(flux.real)

    def slope(square):
        p = np.sqrt(square)
        density = (b1 + b2 * p) * p
        mach_squared = (flux / density) ** 2 * (b1 + 2 * b2 * p)
        return -2 * p * (drag / density + density * GRAVITY * rise) / (1 - mach_squared) / _STEPS

    square = pressure**2
    for _ in range(_STEPS):
        k1 = slope(square)
        k2 = slope(square + k1 / 2)
        k3 = slope(square + k2 / 2)
        square = square + (k1 + 2 * k2 + 2 * k3 + slope(square + k3)) / 6
    return np.sqrt(square)


def _gas(params, eos):
    (stated,) = params.values()
    temperature, gravity = (
        next(value for name, value in stated.items() if word in name.lower())
        for word in ("temperature", "gravity")
    )
    return np.array(GASES[eos]) / (8.314 / (0.02896 * gravity) * temperature)


def solve(folder, eos, start):
    """Return the steady state by key and id, as the format's solutions have it.

    `start` is a rough one in the same form.
    """
    network, bc, params = (
        json.loads((folder / f"{name}.json").read_text()) for name in ("network", "bc", "params")
    )
    nodes = {id: k for k, id in enumerate(network["nodes"])}
    edges = {(kind, id): e for kind in KINDS for id, e in network.get(f"{kind}s", {}).items()}
    inlet = np.array([nodes[str(e.get("fr_node", e.get("from_node")))] for e in edges.values()])
    outlet = np.array([nodes[str(e["to_node"])] for e in edges.values()])
    ratio = np.array(
        [bc.get(f"boundary_{kind}", {}).get(id, {"value": 1.0})["value"] for kind, id in edges]
    )
    count, each = len(network["pipes"]), np.arange(len(edges))
    height = np.array([node.get("elevation", 0.0) for node in network["nodes"].values()])
    pipes = [
        np.array([pipe[name] for pipe in network["pipes"].values()])
        for name in ("length", "diameter", "friction_factor")
    ]
    laws = [*pipes, (height[outlet] - height[inlet])[:count]], _gas(params, eos)
    free = np.array([id not in bc["boundary_pslack"] for id in nodes])
    drawn = np.array([bc["boundary_nonslack_flow"].get(id, 0.0) for id in nodes])

    def at(ends, values):
        return sparse.csr_array((values + 0.0 * each, (each, ends)), (len(edges), len(nodes)))

    arrives = (at(outlet, 1) - at(inlet, 1)).T.tocsr()[free]
    p = np.array(
        [bc["boundary_pslack"].get(id, start["nodal_pressure"][id]) for id in nodes], float
    )
    f = np.array([start[f"{kind}_flow"][id] for kind, id in edges])
    for _ in range(40):
        reached, by_p, by_f = ratio * p[inlet], ratio.copy(), np.zeros(len(edges))
        shot = _shoot(p[inlet][:count] + _NUDGE, f[:count], *laws)
        reached[:count], by_p[:count] = shot.real, shot.imag / _NUDGE.imag
        by_f[:count] = _shoot(p[inlet][:count], f[:count] + _NUDGE, *laws).imag / _NUDGE.imag
        # A loop at rest has no slope. This gives it one, and leaves the root where it is.
        by_flow = sparse.diags_array(by_f - 1e-6)
        jacobian = [[(at(inlet, by_p) - at(outlet, 1))[:, free], by_flow], [None, arrives]]
        residual = np.concatenate([reached - p[outlet], arrives @ f - drawn[free]])
        step, flow_step = np.split(spsolve(sparse.bmat(jacobian, "csc"), -residual), [free.sum()])
        p[free] += step
        f += flow_step
        if np.abs(step / p[free]).max() < 1e-11 and np.abs(flow_step).max() < 2e-7 * abs(f).max():
            break
    else:
        raise AssertionError("the separate solver does not converge")
    answer = {"nodal_pressure": dict(zip(nodes, p, strict=True))}
    for (kind, id), flow in zip(edges, f, strict=True):
        answer.setdefault(f"{kind}_flow", {})[id] = flow
    return answer
