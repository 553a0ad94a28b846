"""Networks with temperatures and blends, and a check of their balances from the tables alone."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from wild_networks import wild_case

import pyomo_gas as pg
from pyomo_gas.network.elements import EDGE_TYPES
from pyomo_gas.network.network import table, with_columns

HYDROGEN = {"specific_gravity": 0.0696, "calorific_value": 141.8e6, "heat_capacity_ratio": 1.41}
H_GAS = {"specific_gravity": 0.6, "calorific_value": 52e6, "heat_capacity_ratio": 1.3}
L_GAS = {"specific_gravity": 0.64, "calorific_value": 42e6, "heat_capacity_ratio": 1.32}
# A fifth of hydrogen by volume
ENRICHED = {"specific_gravity": 0.494, "calorific_value": 54.5e6, "heat_capacity_ratio": 1.32}


def dressed(case, gases, seed=0, ground=(278.0, 288.0), energy_share=0.5):
    """Return a thermal case whose supplies have random gases and temperatures."""
    rng, network, scenario = np.random.default_rng(seed), case.network, case.scenario
    ids, pipes = table(network, "node").values("id"), len(table(network, "pipe"))
    columns = {"temperature": rng.uniform(280, 320, len(ids))}
    if gases:
        columns["gas"] = rng.choice(list(gases), len(ids)).tolist()
    network = with_columns(
        with_columns(network, "node", **columns),
        "pipe",
        heat_transfer_coefficient=rng.uniform(1, 4, pipes),
        ground_temperature=rng.uniform(*ground, pipes),
    )
    drawn = {id: q for id, q in scenario.withdrawals.items() if gases and q > 0}
    energies = {id: 50e6 * q for id, q in drawn.items() if rng.random() < energy_share}
    case = case.with_changes(network=network, energy_withdrawals=energies)
    fluid = pg.Gas(temperature=case.fluid.temperature) if gases else case.fluid
    return replace(case, thermal=True, gases=gases, fluid=fluid)


def wild_streams(seed):
    """Return a wild case with heat of every kind, and if it is of gas, with up to three gases."""
    case, rng = wild_case(seed), np.random.default_rng([seed, 1])
    gases = {}
    if isinstance(case.fluid, pg.Liquid):
        case = replace(case, fluid=replace(case.fluid, heat_capacity=rng.uniform(1800, 4200)))
    else:
        gases = {"H": replace(case.fluid, **H_GAS), "hydrogen": pg.Gas(eos="ideal", **HYDROGEN)}
        gases |= {"L": replace(case.fluid, **L_GAS)} if rng.random() < 0.5 else {}
    case = dressed(case, gases, seed, ground=(283.0, 283.0 + 10 * rng.integers(2)))
    network = case.network

    def sometimes(kind, low, high):
        count = len(table(network, kind))
        return np.where(rng.random(count) < 0.4, rng.uniform(low, high, count), np.nan)

    insulated = np.where(sometimes("pipe", 0, 1) < 0.3, 0.0, 1.0)
    transfer = insulated * table(network, "pipe")["heat_transfer_coefficient"]
    network = with_columns(network, "pipe", heat_transfer_coefficient=transfer)
    for kind, field in (
        ("compressor", "cooler_temperature"),
        ("control_valve", "preheater_temperature"),
        ("pump", "outlet_temperature"),
    ):
        network = with_columns(network, kind, **{field: sometimes(kind, 280, 320)})
    controls = "real" if rng.random() < 0.3 else "ideal"
    return replace(case, network=network, controls=controls)


def edges_of(result):
    """Yield each edge in service as its kind, its row, and its upstream and downstream node."""
    for kind in EDGE_TYPES:
        for row in result.table(kind).query("in_service").itertuples():
            ends = (row.from_node, row.to_node)
            yield kind, row, *(ends if row.flow >= 0 else ends[::-1])


def gas_imbalance(result):
    """Return the most that any gas gains or loses, over the network or at a node, by throughput."""
    nodes, worst = result.nodes.dropna(subset="pressure"), 0.0
    named = {
        node.id: node.gas or next(iter(result.case.gases), "") for node in result.case.network.nodes
    }
    for gas in result.case.gases:
        share, drawn = nodes[f"share:{gas}"], nodes.withdrawal
        own = np.array([named[id] == gas for id in nodes.index])
        left = -drawn * np.where(drawn > 0, share, own)
        overall = left.sum()
        for _, row, upstream, downstream in edges_of(result):
            left[upstream] -= abs(row.flow) * share[upstream]
            left[downstream] += abs(row.flow) * share[upstream]
        worst = max(worst, abs(overall), left.abs().max())
    return worst / throughput(result)


def throughput(result):
    flows = [result.table(kind).flow.abs().max() for kind in EDGE_TYPES]
    return max(np.nanmax(flows), result._solution.system.scales.flow)


def energy_imbalance(result):
    """Return what enters less what leaves, by the throughput's c_p T.

    The enthalpies are the fitted ones, which other tests hold against the libraries.
    """
    from pyomo_gas.system.streams.states import points

    case, streams = result.case, result._solution.system.streams
    medium, nodes = streams.guess.medium, result.nodes.dropna(subset="pressure")
    names, mechanical = list(case.gases) or [""], medium.frame.mechanical

    def state(node, kelvin=None, pressure=None, shares=None):
        row = nodes.loc[node]
        shares = shares or [row.get(f"share:{name}", 1.0) for name in names]
        given = np.array([[pressure or row.pressure], [kelvin or row.temperature]])
        return points(medium, np.array(shares)[:, None], *given)

    total = 0.0
    for node, row in nodes.iterrows():
        own, at = case.network.element("node", node), state(node)
        if row.withdrawal < 0:
            pure = [1.0 * (name == (own.gas or names[0])) for name in names]
            at = state(node, own.temperature or case.fluid.temperature, shares=pure)
        total -= row.withdrawal * (at.enthalpy.item() + mechanical * 9.81 * row.elevation)
    for kind, row, upstream, _ in edges_of(result):
        values = row._asdict()
        total += mechanical * values.get("power", 0.0)
        if fuel := values.get("fuel"):
            height = nodes.elevation[row.from_node]
            total -= fuel * (state(row.from_node).enthalpy.item() + 9.81 * height)
        total += sum(values.get(name, 0.0) for name in ("duty", "preheater_duty"))
        total -= sum(values.get(name, 0.0) for name in ("heat_loss", "cooler_duty", "heat"))
        link = result._solution.system.layout.first_links(kind)[
            table(case.network, kind).positions[row.Index]
        ]
        if kind == "pipe" and result._solution.system.ducts.inertia[link]:
            # The speed that a pipe adds is not recovered at its end.
            flux = row.flow / (np.pi / 4 * case.network.element(kind, row.Index).diameter ** 2)
            ends = (row.temperature_from, row.pressure_from), (row.temperature_to, row.pressure_to)
            first, last = (state(upstream, *end).volume.item() for end in ends)
            total -= mechanical * row.flow * flux**2 * (last**2 - first**2) / 2
    return abs(total) / (throughput(result) * medium.heat_capacity * 288)


def naming(case, **fields):
    """Return a case in which some nodes, named by the keywords, have other fields."""
    network = case.network
    for id, own in fields.items():
        network = network.with_element("node", id, **own)
    return case.with_changes(network=network)


def block_of(case, **options):
    m = pyo.ConcreteModel()
    m.gas = pg.GasNetworkBlock()
    m.gas.build(case, **options)
    return m


def solved_model(m):
    pyo.assert_optimal_termination(pyo.SolverFactory("pyomo_gas.ipopt").solve(m))
    return m
