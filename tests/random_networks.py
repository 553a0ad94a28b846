"""Random networks whose solution is known, made without the package's own physics.

The pressures are chosen first. Each pipe's flow then follows from the ODE in separated form,

    L = ∫ (1 − f² ρ' / (A² ρ²)) / (ρ g s − λ f|f| / (2 D A² ρ)) dp,

integrated here by SciPy, and the withdrawals are what balances those flows.
"""

import math

import numpy as np
from scipy.integrate import solve_ivp

import pyomo_gas as pg

G = 9.81
RT = 8.314 / (0.02896 * 0.6) * 288.706
COEFFICIENTS = {"ideal": (1.0, 0.0), "simple-cnga": (1.00300865, 2.96848838e-8)}


def density(p, eos):
    b1, b2 = COEFFICIENTS[eos]
    return (b1 * p + b2 * p**2) / RT, (b1 + 2 * b2 * p) / RT


def far_pressure(start, flow, length, diameter, factor, fall, eos, inertia=True):
    """Integrate the pipe ODE in p from one end to the other, for arrays of pipes."""
    flux = flow / (math.pi / 4 * diameter**2)

    def slope(_, change):
        rho, drho = density(start * (1 + change), eos)
        top = rho * G * fall - factor * length / (2 * diameter) * flux * np.abs(flux) / rho
        return top / (1 - inertia * flux**2 * drho / rho**2) / start

    zero = np.zeros_like(start)
    run = solve_ivp(slope, (0, 1), zero, method="DOP853", rtol=1e-13, atol=1e-17)
    return start * (1 + run.y[:, -1])


def flows_between(p_from, p_to, length, diameter, factor, fall, eos):
    """Return the flows that join given end pressures, by secant steps on f|f|."""
    still = far_pressure(p_to, 0 * p_to, length, diameter, factor, -fall, eos)
    sign = np.where(p_from >= still, 1.0, -1.0)
    inlet, outlet = np.where(sign > 0, p_from, p_to), np.where(sign > 0, p_to, p_from)

    def excess(square):
        back = -np.sqrt(square)
        return far_pressure(outlet, back, length, diameter, factor, -sign * fall, eos) ** 2

    base = excess(0 * p_to)
    resistance = factor * length / diameter + 2 * np.abs(np.log(inlet / outlet))
    square = np.abs(inlet**2 - base) / resistance / RT * (math.pi / 4 * diameter**2) ** 2 / 4
    for _ in range(60):
        reached = excess(square)
        if np.abs(reached / inlet**2 - 1).max() < 2e-15:
            break
        square *= np.where(reached > base, np.abs(inlet**2 - base) / (reached - base + 1e-300), 1)
    return sign * np.sqrt(square)


def random_case(seed, most_nodes=500):
    """Return a case, and the pressures by node that solve it."""
    rng = np.random.default_rng(seed)
    count = round(math.exp(rng.uniform(math.log(10), math.log(most_nodes))))
    eos = str(rng.choice(list(COEFFICIENTS)))
    gauge = math.exp(rng.uniform(math.log(2e3), math.log(149e5)))
    top = 101325 + gauge
    spread = gauge / top * rng.uniform(0.05, 0.6)
    relief = rng.choice([0, 0.3, 1]) * 2500 * min(1, 5 * gauge / top)

    # A tree grows node by node. Each step is short or long, and may be a compressor.
    elevation, level, edges, compressors = [0.0], [1.0], [], []
    for node in range(1, count):
        parent = int(rng.integers(max(0, node - 8), node))
        length = math.exp(rng.uniform(0, math.log(2e5)))
        is_compressor = rng.random() < 0.04 and level[parent] < 1 - spread / 4
        climb = 0 if is_compressor else rng.uniform(-1, 1) * min(length / 5, relief / 3)
        elevation.append(float(np.clip(elevation[parent] + climb, -relief / 2, relief / 2)))
        change = rng.uniform(-1, 0.6) * spread * min(0.5, length / 2e4)
        level.append(float(np.clip(level[parent] * (1 + change), 1 - spread, 1)))
        level[-1] *= 1 - 1e-7 * rng.random()
        if is_compressor:
            level[-1] = rng.uniform(level[parent], 1)
            compressors.append((parent, node))
        else:
            edges.append((parent, node, length))
    elevation, level = np.array(elevation), np.array(level)
    pressure = top * level * np.exp(-G * elevation / RT)
    for _ in range(int(count * rng.uniform(0, 0.5))):
        a, b = rng.choice(count, 2, replace=False)
        # Long enough for the climb, and to stay below the speed of sound.
        shortest = max(1, 5 * abs(elevation[a] - elevation[b]), 2e4 * abs(level[a] - level[b]))
        edges.append((a, b, math.exp(rng.uniform(math.log(shortest), math.log(2e5)))))
    edges = [(a, b, length) if rng.random() < 0.5 else (b, a, length) for a, b, length in edges]

    a, b, length = map(np.array, zip(*edges, strict=True))
    diameter, factor = rng.uniform(0.1, 1.2, len(a)), rng.uniform(0.008, 0.03, len(a))
    fall = elevation[a] - elevation[b]
    flow = flows_between(pressure[a], pressure[b], length, diameter, factor, fall, eos)
    withdrawal = np.bincount(b, flow, count) - np.bincount(a, flow, count)
    for inlet, outlet in compressors:
        carried = rng.uniform(0, np.abs(flow).mean())
        withdrawal[inlet] -= carried
        withdrawal[outlet] += carried
    plain = sorted(set(range(1, count)) - {outlet for _, outlet in compressors})
    slacks = {0, *rng.choice(plain, int(rng.integers(0, 4))).tolist()}

    network = pg.Network(
        nodes=[pg.Node(str(k), elevation=z) for k, z in enumerate(elevation.tolist())],
        pipes=[
            pg.Pipe(str(k), str(i), str(j), length=x, diameter=d, friction_factor=f)
            for k, (i, j, x, d, f) in enumerate(zip(a, b, length, diameter, factor, strict=True))
        ],
        compressors=[pg.Compressor(str(j), str(i), str(j)) for i, j in compressors],
    )
    scenario = pg.Scenario(
        slack_pressures={str(k): pressure[k] for k in sorted(slacks)},
        withdrawals={str(k): withdrawal[k] for k in range(count) if k not in slacks},
        compressors={
            str(j): pg.Control("ratio", pressure[j] / pressure[i]) for i, j in compressors
        },
    )
    case = pg.Case(network, scenario, fluid=pg.Gas(eos=eos), name=f"random-{seed}")
    return case, dict(zip(map(str, range(count)), pressure.tolist(), strict=True))
