"""The benchmarks' networks, each as our case and as a pandapipes net with the same answer."""

import math
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import pyomo_gas as pg
from pyomo_gas.io.public.catalogue import data_folder
from pyomo_gas.network.network import from_columns

DATA = data_folder()
FILES = {
    "northwest": DATA / "gassteadysim" / "northwest",
    "texas7k": DATA / "gassteadysim" / "texas7k",
    "Schutterwald": DATA / "pandapipes" / "schutterwald.json",
}
GRIDS = {"grid of 40,000": 40_000, "grid of 100,000": 100_000}
# Its tolerances stay at their defaults, which are looser than our certificate.
PIPEFLOW = {"friction_model": "nikuradse", "use_numba": True, "max_iter_hyd": 100}
# Of the span of the pressures. pandapipes takes a sloping pipe as one section, which costs it 1e-3.
_AGREEMENT = 2e-3
_NODES_PER_FEED = 2500


class Twin(NamedTuple):
    net: Any
    difference: float


def load(name: str) -> pg.Case:
    """Read or build a case anew, so that it shares nothing with an earlier one."""
    if name in GRIDS:
        return street_grid(GRIDS[name])
    case = pg.read(FILES[name])
    return replace(case, fluid=replace(case.fluid, eos="ideal")) if FILES[name].is_dir() else case


@cache
def twin(name: str) -> Twin:
    """Return a published network's net, once pandapipes has solved it and agrees with us."""
    import pandapipes

    case, path = load(name), FILES[name]
    net = pg.to_pandapipes(case) if path.is_dir() else pandapipes.from_json(str(path))
    pipeflow(net)
    return Twin(net, agreement(case, net))


def pipeflow(net: Any) -> None:
    import pandapipes

    pandapipes.pipeflow(net, **PIPEFLOW)


def to_tables(case: pg.Case, method: str = "newton", **options: Any) -> pg.Result:
    """Solve a case, and fill the tables that `pipeflow` fills."""
    result = pg.solve(case, method=method, **options)
    if result.status != "solved" or result.nodes.empty or result.pipes.empty:
        raise RuntimeError(f"{case.name} is not certified")
    return result


def agreement(case: pg.Case, net: Any) -> float:
    """Return the largest difference of a pressure over their span, and refuse a large one."""
    air = 1.01325 * (1 - 0.0065 * net.junction.height_m / 288.15) ** 5.255
    theirs = (net.res_junction.p_bar + air).to_numpy() * 1e5
    ours = to_tables(case, inertia=False).nodes.pressure.to_numpy()  # pandapipes has no inertia.
    difference = np.nanmax(np.abs(ours - theirs)) / (np.nanmax(ours) - np.nanmin(ours))
    if not (difference <= _AGREEMENT and np.array_equal(np.isnan(ours), np.isnan(theirs))):
        raise RuntimeError(f"the answers for {case.name} differ by {difference:.1e} of the span")
    return float(difference)


def _streets(side: int, rng: np.random.Generator) -> tuple[list[str], dict, dict[str, float]]:
    """Return the crossings of a square grid, its pipes' columns, and the houses' demands."""
    ids = np.arange(side * side).astype(str).astype(object).reshape(side, side)
    start = [*ids[:-1].flat, *ids[:, :-1].flat]
    pipes = {
        "from_node": start,
        "to_node": [*ids[1:].flat, *ids[:, 1:].flat],
        "length": rng.uniform(60, 140, len(start)).tolist(),
        "diameter": rng.choice([0.08, 0.1, 0.15], len(start)).tolist(),
    }
    demand = rng.uniform(0, 1e-3, ids.size).tolist()
    return list(ids.flat), pipes, dict(zip(ids.flat, demand, strict=True))


def _town(nodes: list[str], pipes: dict, scenario: pg.Scenario, **others: dict) -> pg.Case:
    count = len(pipes["length"])
    pipes = pipes | {"id": list(map(str, range(count))), "roughness": np.full(count, 1e-4)}
    network = from_columns(node={"id": nodes}, pipe=pipes, **others)
    return pg.Case(network, scenario, fluid=pg.Gas(eos="ideal"), friction="nikuradse", name="town")


def street_grid(nodes: int) -> pg.Case:
    """Return a square grid of at least so many nodes, fed at 1 barg at evenly spread crossings."""
    side, across = math.ceil(math.sqrt(nodes)), math.ceil(math.sqrt(nodes / _NODES_PER_FEED))
    ids, pipes, demand = _streets(side, np.random.default_rng(0))
    places = ((np.arange(across) + 0.5) * side / across).astype(int)
    feeds = {ids[i * side + j]: 2.01325e5 for i in places for j in places}
    demand = {id: flow for id, flow in demand.items() if id not in feeds}
    return _town(ids, pipes, pg.Scenario(slack_pressures=feeds, withdrawals=demand))


def regulated_grid(side: int = 100, regulators: int = 50) -> pg.Case:
    """Return a grid at about 100 mbarg, fed through regulators from a main at 4 barg."""
    rng = np.random.default_rng(0)
    ids, pipes, demand = _streets(side, rng)
    names = [f"R{k}" for k in range(regulators)]
    main = ["gate", *(f"main {name}" for name in names)]
    mains = {
        "from_node": main[:-1],
        "to_node": main[1:],
        "length": [500.0] * regulators,
        "diameter": [0.5] * regulators,
    }
    set_points = zip(names, (1.11325e5 + rng.uniform(-2e3, 2e3, regulators)).tolist(), strict=True)
    scenario = pg.Scenario(
        slack_pressures={"gate": 5.01325e5},
        withdrawals=demand,
        control_valves={name: pg.Control("outlet_pressure", held) for name, held in set_points},
    )
    outlets = [ids[k] for k in np.sort(rng.choice(len(ids), regulators, replace=False))]
    return _town(
        ids + main,
        {name: pipes[name] + mains[name] for name in pipes},
        scenario,
        control_valve={"id": names, "from_node": main[1:], "to_node": outlets},
    )
