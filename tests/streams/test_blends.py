"""Blends against published solutions, GERG-2008 itself and balances by hand."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from builders import BAR, both_methods, case_of, pipe, ratio, warned
from public_data import data_path
from stream_networks import H_GAS, HYDROGEN, block_of, naming, solved_model

import pyomo_gas as pg

IDEAL = {"natural": pg.Gas(eos="ideal", **H_GAS), "hydrogen": pg.Gas(eos="ideal", **HYDROGEN)}
NATURAL = {"methane": 0.9, "ethane": 0.06, "nitrogen": 0.03, "carbon_dioxide": 0.01}
PARTS = {
    "natural": NATURAL,
    "hydrogen": {"hydrogen": 1.0},
    "lean": {"methane": 0.8, "nitrogen": 0.2},
}
REAL = {name: pg.Gas(eos="gerg2008", composition=part) for name, part in PARTS.items()}


def blended(case, gases, **supplies):
    case = replace(case, gases=gases, fluid=pg.Gas())
    return naming(case, **{node: {"gas": gas} for node, gas in supplies.items()})


def published(folder, name):
    """Return a case of phydras at its solution's injections, demands and ratios, and that."""
    net, bc, solution = (
        json.loads(data_path("blends", folder, each).read_text())
        for each in ("network.json", "bc.json", name)
    )
    ((slack, held),) = bc["boundary_pslack"].items()
    entering, energies = {}, {}
    for id, row in net["receipt"].items():
        flow = solution["injection_flows"][id]
        entering[str(row["node_id"])] = entering.get(str(row["node_id"]), 0) + flow * np.array(
            [1, row["concentration"]]
        )
    for id, row in net["delivery"].items():
        energies[str(row["node_id"])] = (
            energies.get(str(row["node_id"]), 0) + 1e6 * solution["withdrawal_energy"][id]
        )
    gases = {
        "natural": pg.Gas(eos="ideal", calorific_value=44.2e6),
        "hydrogen": pg.Gas(eos="ideal", **HYDROGEN),
    }
    for node, (mass, light) in entering.items():
        x = light / mass  # What enters at one node is one gas.
        gravity, value = 1 / (x / 0.0696 + (1 - x) / 0.6), x * 141.8e6 + (1 - x) * 44.2e6
        gases[node] = pg.Gas(eos="ideal", specific_gravity=gravity, calorific_value=value)
    ends = {
        k: {id: (str(r["from_node"]), str(r["to_node"])) for id, r in net[k].items()}
        for k in ("pipes", "compressors")
    }
    sizes = ("length", "diameter", "friction_factor")
    network = pg.Network(
        nodes=[pg.Node(id, gas=id if id in entering else "") for id in net["nodes"]],
        pipes=[
            pg.Pipe(id, *ends["pipes"][id], **{k: r[k] for k in sizes})
            for id, r in net["pipes"].items()
        ],
        compressors=[pg.Compressor(id, *pair) for id, pair in ends["compressors"].items()],
    )
    scenario = pg.Scenario(
        slack_pressures={slack: held["pressure"]},
        withdrawals={node: -float(each[0]) for node, each in entering.items() if node != slack},
        energy_withdrawals=energies,
        compressors={id: ratio(value) for id, value in solution["compressor_ratio"].items()},
    )
    light = {node: each[1] / each[0] for node, each in entering.items()}
    return (
        pg.Case(network, scenario, gases={node: gases[node] for node in entering}),
        light,
        solution,
    )


@both_methods
@pytest.mark.parametrize(("folder", "name"), [("8-node", "CASE2"), ("40-node-counter", "CASE1")])
def test_the_published_blends_are_reproduced(folder, name, method):
    case, light, solution = published(folder, f"{name}_physical.json")
    result = pg.solve(case, method=method, gravity=False, inertia=False)
    hydrogen = sum(x * result.nodes[f"share:{node}"] for node, x in light.items())
    errors = (
        result.nodes.pressure / pd.Series(solution["pressure"]) - 1,
        hydrogen - pd.Series(solution["node_concentration"]),
    )
    assert all(error.abs().max() < 1e-4 and error.notna().all() for error in errors)
    for node, watts in case.scenario.energy_withdrawals.items():
        assert result.nodes.energy_flow[node] == pytest.approx(watts, rel=1e-12)
    assert all(stage.converged for stage in result.stages)


def test_the_block_finds_the_most_hydrogen_that_eight_nodes_take():
    case, *_ = published("8-node", "CASE2_physical.json")
    limit = {"max_shares": {"7": 0.1}, "min_pressure": 3e6, "max_pressure": 6e6}
    case = naming(
        case.with_changes(withdrawals={"7": -1.0}),
        **{node.id: limit for node in case.network.nodes},
    )
    m = block_of(case, limits=True, gravity=False, inertia=False)
    m.gas.withdrawal["7"].unfix()
    m.most = pyo.Objective(expr=m.gas.withdrawal["7"])
    result = solved_model(m).gas.polish()
    assert -m.most() == pytest.approx(7.98, abs=0.005)
    assert result.nodes["share:7"].max() == pytest.approx(0.1, abs=1e-6) and not result.warnings


@both_methods
def test_a_pipe_carries_gergs_own_mixture_of_three_gases(method):
    edges = pg.ShortPipe("1", "a", "b"), pg.ShortPipe("2", "h", "b"), pg.ShortPipe("3", "l", "b")
    case = case_of(
        *edges,
        pipe("bc", roughness=2e-5),
        draw={"h": -1.0, "l": -15.0, "c": 45.0},
        heights={"c": 300.0},
    )
    result = pg.solve(blended(case, REAL, a="natural", h="hydrogen", l="lean"), method=method)
    moles = {
        name: mass / pg.gas_quality(PARTS[name]).molar_mass
        for name, mass in zip(PARTS, (29, 1, 15), strict=True)
    }
    mixed = (pd.DataFrame(PARTS).fillna(0) @ pd.Series(moles) / sum(moles.values())).to_dict()
    roots = {name: n * pg.gas_quality(PARTS[name]).molar_mass ** 0.5 for name, n in moles.items()}
    viscosity = 1.1e-5 - 2.2e-6 * roots["hydrogen"] / sum(roots.values())
    alone = case_of(pipe("ac", roughness=2e-5), draw={"c": 45.0}, heights={"c": 300.0})
    expected = pg.solve(
        alone, eos=pg.Gas(eos="gerg2008", composition=mixed, viscosity=viscosity), method="newton"
    ).nodes.loc["c"]
    node, quality = result.nodes.loc["c"], pg.gas_quality(mixed)
    assert node.density == pytest.approx(expected.density, rel=1e-4)
    assert 60 * BAR - node.pressure == pytest.approx(60 * BAR - expected.pressure, rel=1e-4)
    assert node["share:hydrogen"] == pytest.approx(1 / 45, rel=1e-12)
    assert {name: node[f"fraction:{name}"] for name in mixed} == pytest.approx(mixed, rel=1e-6)
    assert node.wobbe_index == pytest.approx(quality.gross_wobbe_index, rel=1e-6)
    assert node.relative_density == pytest.approx(quality.relative_density, rel=1e-6)
    assert node.calorific_value == pytest.approx(quality.gross_calorific_value, rel=1e-6)


@pytest.mark.parametrize(
    "gas", [pg.Gas(eos="papay", **H_GAS), REAL["natural"]], ids=["papay", "gerg"]
)
def test_a_blend_of_one_gas_under_two_names_is_that_gas(gas):
    case = replace(pg.example("hills").with_changes(withdrawals={"junction": -20.0}), fluid=gas)
    one = pg.solve(case, method="newton")
    two = pg.solve(blended(case, {"x": gas, "y": gas}, junction="y"), method="newton")
    assert 0.1 < two.nodes["share:y"]["city"] < 0.2
    for kind, column, within in (
        ("node", "pressure", 1e-6),
        ("pipe", "linepack", 1e-5),
        ("compressor", "power", 1e-3),
    ):
        assert two.table(kind)[column].to_numpy() == pytest.approx(
            one.table(kind)[column].to_numpy(), rel=within
        )


@both_methods
def test_demands_and_fuel_are_met_at_the_calorific_value_that_arrives(method):
    station = pg.Compressor("C", "b", "c", drive="gas", drive_efficiency=0.3)
    case = case_of(pipe("ab"), station, pipe("cd"), compressors={"C": ratio(1.3)})
    case = blended(case, IDEAL, b="hydrogen").with_changes(
        energy_withdrawals={"b": -200e6, "d": 1500e6}
    )
    result = pg.solve(case, method=method)
    burnt = result.compressors.drive_power["C"]
    assert result.nodes.withdrawal["b"] == pytest.approx(-200 / 141.8, rel=1e-12)
    assert result.nodes.supply["a"] == pytest.approx((1300e6 + burnt) / 52e6, rel=1e-9)
    assert result.compressors.fuel["C"] * result.nodes.calorific_value["b"] == pytest.approx(burnt)
    assert result.nodes.energy_flow.sum() == pytest.approx(-burnt, rel=1e-6)


def test_one_gas_takes_energies_too():
    case = case_of(pipe("ab"), fluid=IDEAL["natural"]).with_changes(energy_withdrawals={"b": 520e6})
    assert pg.solve(case, method="newton").pipes.flow["ab"] == pytest.approx(10.0)
    assert pg.solve(case.with_changes(load_factor=2), method="newton").pipes.flow[
        "ab"
    ] == pytest.approx(20.0)


@both_methods
@pytest.mark.parametrize("terrain", [[], [(5e3, 700.0), (9e3, 100.0)]], ids=["straight", "bent"])
def test_a_light_gas_on_top_rests_between_the_pressures_at_which_either_gas_flows(terrain, method):
    def flow(bars):
        case = case_of(
            pipe("ab", terrain=terrain),
            slack={"a": 60 * BAR, "b": bars * BAR},
            heights={"b": 500.0},
        )
        result = pg.solve(blended(case, IDEAL, a="natural", b="hydrogen"), method=method)
        return result.pipes.flow["ab"], any("lying on" in text for text in result.warnings)

    heavy, light = (
        60 * np.exp(-9.81 * 500 * 0.02896 * g / (8.314 * 288.706)) for g in (0.6, 0.0696)
    )
    assert flow(heavy - 0.01)[0] > 1 and flow(light + 0.01)[0] < -0.3
    for bars in (heavy + 0.01, (heavy + light) / 2, light - 0.01):
        assert flow(bars) == (pytest.approx(0, abs=1e-6), True)


def test_a_heavy_gas_on_top_is_warned_of_where_either_flow_could_last():
    def is_doubted(slack, **more):
        case = case_of(pipe("ab"), slack=slack, heights={"b": 500.0}, **more)
        result = pg.solve(blended(case, IDEAL, a="hydrogen", b="natural"), method="newton")
        return any(warning.code == "state-not-unique" for warning in result.warnings)

    heavy, light = (
        60 * np.exp(-9.81 * 500 * 0.02896 * g / (8.314 * 288.706)) for g in (0.6, 0.0696)
    )
    for bars, expected in ((heavy - 0.1, False), ((heavy + light) / 2, True), (light + 0.1, False)):
        assert is_doubted({"a": 60 * BAR, "b": bars * BAR}) == expected
    assert not is_doubted({"a": 60 * BAR}, draw={"b": -0.1})


@both_methods
def test_dead_ends_and_loops_at_rest_hold_their_neighbours_gas_at_the_grounds_temperature(method):
    edges = (
        pipe("ab"),
        pipe("bc"),
        pipe("bd"),
        pipe("de"),
        pipe("ef"),
        pipe("fd"),
        pg.Valve("V", "f", "g"),
    )
    case = case_of(
        *edges, draw={"b": -1.0, "c": 20.0}, heights={"e": 300.0, "f": -100.0, "g": -100.0}
    )
    case = replace(blended(case, IDEAL, b="hydrogen"), ground_temperature=277.0)
    nodes = pg.solve(case, thermal=True, method=method).nodes.loc[list("defg")]
    assert nodes["share:hydrogen"].to_numpy() == pytest.approx(0.05, rel=1e-9)
    assert nodes.temperature.to_numpy() == pytest.approx(277.0, abs=1e-6)


def test_limits_on_quality_are_warned_of_and_bound_the_capacity():
    case = blended(
        case_of(pipe("ab"), pipe("bc"), draw={"b": -1.0, "c": 20.0}),
        REAL,
        a="natural",
        b="hydrogen",
    )
    case = naming(
        case,
        c={
            "min_wobbe_index": 50e6,
            "max_fractions": {"hydrogen": 0.2},
            "max_shares": {"hydrogen": 0.06},
        },
    )
    result = pg.solve(case, method="newton")
    assert warned(result, "wobbe-index-limit") == warned(result, "fraction-limit") == ["c"]
    assert not warned(result, "share-limit")
    assert any("fraction of hydrogen above" in text for text in result.warnings)
    relaxed = naming(
        case, c={"min_wobbe_index": 45e6, "max_fractions": {}, "min_pressure": 50 * BAR}
    )
    assert pg.capacity(case).max_load_factor < 1e-6 < 1 < pg.capacity(relaxed).max_load_factor


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: naming(c, a={"gas": "biogas"}), "node a: gas names 'biogas'"),
        (lambda c: naming(c, b={"max_shares": {"biogas": 0.1}}), "max shares names 'biogas'"),
        (lambda c: naming(c, b={"max_shares": {"hydrogen": 10}}), "from 0 to 1"),
        (
            lambda c: naming(c, b={"max_fractions": {"hydrogen": 0.1}}),
            "Give each gas a composition",
        ),
        (lambda c: replace(c, gases={"x": pg.Gas(eos="co2")}), "gas x: a dense fluid cannot be"),
        (
            lambda c: replace(c, gases={"x": pg.Gas(specific_gravity=-1.0)}),
            "gas x: specific_gravity",
        ),
        (
            lambda c: replace(c, gases={"x": pg.Gas()}).with_changes(energy_withdrawals={"b": 1e6}),
            "Give one for x",
        ),
        (lambda c: replace(c, fluid=pg.Liquid(density=1e3, viscosity=1e-3)), "only gases can be"),
    ],
)
def test_what_a_blend_lacks_is_named(change, message):
    case = blended(case_of(pipe("ab"), draw={"b": 1.0}), IDEAL)
    with pytest.raises(pg.InputError, match=message):
        pg.solve(change(case), method="newton")
