"""Temperatures and blends in the Pyomo model, against the exact equations."""

import pickle
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from builders import BAR, case_of, outlet, pipe, ratio
from idaes.core import FlowsheetBlock
from idaes.core.util.initialization import propagate_state
from idaes.core.util.model_statistics import degrees_of_freedom
from idaes.models.properties.modular_properties import GenericParameterBlock
from idaes.models.unit_models import Feed
from idaes.models_extra.power_generation.properties.natural_gas_PR import EosType, get_prop
from pyomo.network import Arc
from pyomo.util.check_units import assert_units_consistent
from scipy.optimize import brentq
from stream_networks import H_GAS, HYDROGEN, block_of, naming, solved_model

import pyomo_gas as pg

IDEAL = {"natural": pg.Gas(eos="papay", **H_GAS), "hydrogen": pg.Gas(eos="ideal", **HYDROGEN)}
REAL = {
    "natural": pg.Gas(eos="gerg2008", composition={"methane": 1.0}),
    "hydrogen": pg.Gas(eos="hydrogen"),
}


def line(gases=IDEAL):
    """A station with a cooler, a ring in hills with an injection, and a preheated regulator."""
    case = case_of(
        pg.Compressor(
            "C",
            "a",
            "b",
            efficiency=0.8,
            cooler_temperature=305.0,
            drive="gas",
            drive_efficiency=0.35,
        ),
        pipe("bc", roughness=2e-5, terrain=[(8e3, 300.0)]),
        pipe("bd", length=40e3),
        pipe("cd", diameter=0.3),
        pg.Resistor("D", "d", "e", drag=50.0, diameter=0.3),
        pg.ControlValve("R", "e", "f", preheater_temperature=280.0),
        draw={"c": -0.5},
        heights={"c": 200.0, "e": 5.0},
        fluid=pg.Gas(),
        compressors={"C": ratio(1.3)},
        control_valves={"R": outlet(20)},
    )
    case = replace(
        case, gases=gases, thermal=True, ground_temperature=280.0, heat_transfer_coefficient=3.0
    )
    return naming(
        case.with_changes(energy_withdrawals={"f": 3e9}),
        a={"gas": "natural"},
        c={"gas": "hydrogen"},
    )


def assert_exact(m):
    """The block's values are those of the exact equations at its data."""
    result = m.gas.polish()
    assert result.drift.pressure < 2e-6
    for id, node in result.nodes.iterrows():
        assert m.gas.temperature[id].value == pytest.approx(node.temperature, abs=0.01)
        assert m.gas.share["hydrogen", id].value == pytest.approx(node["share:hydrogen"], abs=1e-6)
        assert pyo.value(m.gas.wobbe_index[id]) == pytest.approx(node.wobbe_index, rel=1e-5)
    assert pyo.value(m.gas.cooler_duty["C"]) == pytest.approx(
        result.compressors.cooler_duty["C"], rel=1e-4, abs=1
    )
    assert pyo.value(m.gas.preheater_duty["R"]) == pytest.approx(
        result.table("control_valve").preheater_duty["R"], rel=1e-3, abs=1
    )
    assert pyo.value(m.gas.total_linepack) == pytest.approx(result.pipes.linepack.sum(), rel=1e-4)
    assert pyo.value(m.gas.total_fuel) == pytest.approx(result.compressors.fuel.sum(), rel=1e-5)
    return result


@pytest.mark.parametrize("scheme", ["radau", "legendre"])
def test_the_block_follows_changed_data_and_a_flow_that_reverses(scheme):
    m = block_of(line(), scheme=scheme)
    assert degrees_of_freedom(m) == 0 and m.gas.pipe_flow["bc"].value > 5
    assert_exact(solved_model(m))
    m.gas.withdrawal["c"].fix(-7.0)
    m.gas.energy_withdrawal["f"].fix(1.6e9)
    m.gas.supply_temperature["c"].fix(320)
    m.gas.cooler_temperature["C"].fix(295)
    m.gas.heat_transfer_coefficient["cd"].fix(1.0)
    m.gas.ground_temperature["bd"] = 285
    m.gas.diameter["cd"].fix(0.25)
    result = assert_exact(solved_model(m))
    assert result.pipes.flow["bc"] < -0.5
    assert result.case.network.element("compressor", "C").cooler_temperature == 295


def test_real_gases_have_units_and_survive_a_copy():
    assert_exact(solved_model(pickle.loads(pickle.dumps(block_of(line(REAL)).clone()))))
    assert_units_consistent(block_of(line(), elements=1, points=1, limits=True))


def test_initialize_loads_the_streams_of_the_present_data():
    m = block_of(line())
    m.gas.withdrawal["c"].fix(-3.0)
    m.gas.initialize()
    assert_exact(m)


def test_the_collocation_level_is_close_without_the_polish():
    coarse, exact = pg.solve(line(), polish=False), pg.solve(line(), method="newton")
    assert coarse.status == "approximate" and [s.name for s in coarse.stages] == [
        "two-point",
        "collocation",
    ]
    assert np.abs(coarse.nodes.pressure / exact.nodes.pressure - 1).max() < 5e-7


def test_the_least_cooling_and_the_most_hydrogen_are_those_of_a_search():
    case = naming(line(), d={"max_temperature": 283.5}, f={"min_wobbe_index": 50.5e6})

    def at(kelvin, flow):
        network = case.network.with_element("compressor", "C", cooler_temperature=kelvin)
        return pg.solve(
            case.with_changes(network=network, withdrawals={"c": -flow}), method="newton"
        ).nodes

    m = block_of(case, limits=True)
    m.gas.withdrawal["c"].unfix()
    m.gas.cooler_temperature["C"].unfix()
    m.goal = pyo.Objective(expr=m.gas.cooler_duty["C"] / 1e7 + m.gas.withdrawal["c"])
    solved_model(m)
    flow = brentq(lambda q: at(300.0, q).wobbe_index["f"] - 50.5e6, 0.01, 5)
    kelvin = brentq(lambda t: at(t, flow).temperature["d"] - 283.5, 281, 315)
    assert -m.gas.withdrawal["c"].value == pytest.approx(flow, rel=1e-4)
    assert m.gas.cooler_temperature["C"].value == pytest.approx(kelvin, abs=0.03)


def test_optimize_keeps_a_temperature_limit_and_scales_energies():
    case = naming(line(), d={"min_pressure": 62 * BAR}, b={"max_pressure": 90 * BAR})
    least = pg.optimize(case)
    assert (
        least.nodes.pressure["d"] == pytest.approx(62 * BAR, rel=2e-6)
        and "temperature" in least.nodes
    )
    most = pg.optimize(naming(case, d={"max_temperature": 283.0}), objective="max-throughput")
    assert most.nodes.temperature["d"] == pytest.approx(283.0, abs=1e-3)
    assert most.nodes.energy_flow["f"] == pytest.approx(3e9 * most.optimum.load_factor)
    with pytest.raises(pg.InputError, match="one gas at one temperature"):
        pg.optimize(case, objective="feasible")
    with pytest.raises(pg.InputError, match="two-point scheme has one fluid"):
        block_of(case, scheme="two-point")


def flowsheet(**config):
    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.gas = GenericParameterBlock(**get_prop(["CH4", "H2"], eos=EosType.IDEAL))
    m.fs.grid = pg.GasNetworkUnit(property_package=m.fs.gas, outlets={"town": "f"}, **config)
    return m


def test_ports_carry_the_networks_own_temperature_and_composition():
    case = replace(line(REAL), ground_temperature=303.0)  # The package ends at 0 °C.
    m = flowsheet(case=case, inlets={"supply": "a"})
    m.fs.feed = Feed(property_package=m.fs.gas)
    m.fs.arc = Arc(source=m.fs.feed.outlet, destination=m.fs.grid.supply)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)
    m.fs.feed.pressure.fix(60 * BAR)
    m.fs.feed.temperature.fix(275)
    m.fs.grid.initialize()
    propagate_state(m.fs.arc, direction="backward")
    solved_model(m)
    town = pg.solve(naming(case, a={"temperature": 275.0}), method="newton").nodes.loc["f"]
    assert town.temperature > 280  # Not the feed's
    assert m.fs.grid.town.temperature[0].value == pytest.approx(town.temperature, abs=0.01)
    assert m.fs.grid.town.mole_frac_comp[0, "H2"].value == pytest.approx(
        town["fraction:hydrogen"], rel=1e-4
    )
    assert m.fs.feed.mole_frac_comp[0, "CH4"].value == pytest.approx(1, abs=1e-6)


def test_a_package_needs_a_component_for_each_gas():
    with pytest.raises(pg.InputError, match="one component for each of natural, hydrogen"):
        flowsheet(case=line())
    m = flowsheet(case=line(), components={"CH4": "natural", "H2": "hydrogen"})
    m.fs.grid.initialize()
    share = solved_model(m).fs.grid.network[0].share["hydrogen", "f"].value
    moles = share / 2.0159, (1 - share) / 16.0425
    assert m.fs.grid.town.mole_frac_comp[0, "H2"].value == pytest.approx(
        moles[0] / sum(moles), rel=1e-4
    )


def test_a_station_with_a_long_formula_for_its_power_is_collocated():
    case = line(REAL)
    losses = {"inlet_drag": 2.0, "outlet_drag": 2.0, "inlet_diameter": 0.5, "outlet_diameter": 0.5}
    network = case.network.with_element("compressor", "C", **losses)
    case = replace(case, network=network, controls="real")
    result = pg.solve(case)
    assert all(stage.converged and not stage.fallback for stage in result.stages)
    assert result.total_power == pytest.approx(pg.solve(case, method="newton").total_power)
