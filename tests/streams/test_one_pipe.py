"""Single elements against a direct integration on CoolProp, and against closed forms."""

import math
from dataclasses import replace
from itertools import pairwise

import CoolProp
import numpy as np
import pytest
from builders import BAR, area, both_methods, case_of, outlet, pipe, ratio, warned
from CoolProp.CoolProp import PropsSI
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import pyomo_gas as pg

METHANE = pg.Gas(eos="gerg2008", composition={"methane": 1.0})
# The fluid, CoolProp's name, the inlet's pressure and temperature, and the flow
FLUIDS = {
    "methane": (METHANE, "Methane", 80 * BAR, 323.15, 55.0),
    "hydrogen": (pg.Gas(eos="hydrogen"), "Hydrogen", 80 * BAR, 333.15, 19.0),
    "co2": (pg.Gas(eos="co2"), "CO2", 160 * BAR, 313.15, 220.0),
}
HILLS = [(30e3, 600.0), (55e3, -150.0)]
LENGTH, DIAMETER, FACTOR, GROUND, TRANSFER = 80e3, 0.5, 0.01, 281.15, 3.0


def heated(case, kelvin, **settings):
    network = case.network.with_element("node", "a", temperature=kelvin)
    usual = {"ground_temperature": GROUND, "heat_transfer_coefficient": TRANSFER}
    return replace(case, network=network, thermal=True, **usual | settings)


def by_coolprop(name, pressure, kelvin, flow, corners):
    """Return p, T, the heat lost and the mass, from the balances in their textbook form."""
    fluid, flux, c = CoolProp.AbstractState("HEOS", name), flow / area(DIAMETER), CoolProp

    def slopes(x, y, climb):
        fluid.update(c.PT_INPUTS, *y[:2])
        rho, loss = fluid.rhomass(), TRANSFER * math.pi * DIAMETER * (y[1] - GROUND)
        of_rho, of_h = (
            np.array([fluid.first_partial_deriv(of, *by) for by in ((c.iP, c.iT), (c.iT, c.iP))])
            for of in (c.iDmass, c.iHmass)
        )
        of_speed = -flux / rho**2 * of_rho
        matrix = [[1, 0] + flux * of_speed, of_h + flux / rho * of_speed]
        drive = (
            -rho * 9.81 * climb - FACTOR * flux**2 / (2 * DIAMETER * rho),
            -9.81 * climb - loss / flow,
        )
        return [*np.linalg.solve(matrix, drive), loss, rho * area(DIAMETER)]

    y = [pressure, kelvin, 0.0, 0.0]
    for (x0, z0), (x1, z1) in pairwise(corners):
        y = solve_ivp(slopes, (x0, x1), y, args=((z1 - z0) / (x1 - x0),), rtol=1e-9).y[:, -1]
    return y


@both_methods
@pytest.mark.parametrize("terrain", [[], HILLS], ids=["level", "hills"])
@pytest.mark.parametrize("name", FLUIDS)
def test_a_warm_pipe_agrees_with_coolprop(name, terrain, method):
    fluid, theirs, pressure, kelvin, flow = FLUIDS[name]
    top = 300.0 * bool(terrain)
    edge = pipe("ab", length=LENGTH, terrain=terrain)
    case = case_of(edge, slack={"a": pressure}, draw={"b": flow}, heights={"b": top}, fluid=fluid)
    result = pg.solve(heated(case, kelvin), method=method)
    p, t, lost, mass = by_coolprop(
        theirs, pressure, kelvin, flow, [(0, 0), *terrain, (LENGTH, top)]
    )
    assert pressure - p > 10 * BAR
    assert result.nodes.pressure["b"] == pytest.approx(p, abs=0.01 * BAR)
    assert result.nodes.temperature["b"] == pytest.approx(t, abs=0.05)
    assert result.pipes.heat_loss["ab"] == pytest.approx(lost, rel=2e-3)
    assert result.pipes.linepack["ab"] == pytest.approx(mass, rel=3e-4)
    assert all(stage.converged for stage in result.stages) and not result.warnings


@both_methods
@pytest.mark.parametrize(("name", "bars"), [("methane", 16), ("hydrogen", 16), ("co2", 95)])
def test_a_regulator_keeps_the_enthalpy_and_its_preheater_makes_up_for_it(name, bars, method):
    fluid, theirs, pressure, _, flow = FLUIDS[name]

    def solved(**preheater):
        edges = pg.ControlValve("R", "a", "b", **preheater), pg.ShortPipe("S", "b", "c")
        scenario = {
            "slack": {"a": pressure},
            "draw": {"c": flow},
            "control_valves": {"R": outlet(bars)},
        }
        return pg.solve(heated(case_of(*edges, fluid=fluid, **scenario), 290.0), method=method)

    entering = PropsSI("H", "P", pressure, "T", 290.0, theirs)
    expected = PropsSI("T", "P", bars * BAR, "H", entering, theirs)
    assert solved().nodes.temperature["c"] == pytest.approx(expected, abs=0.05)
    warm = solved(preheater_temperature=289.0)
    needed = flow * max(PropsSI("H", "P", bars * BAR, "T", 289.0, theirs) - entering, 0)
    assert (needed == 0) == (name == "hydrogen")  # It warms as it expands.
    assert warm.table("control_valve").preheater_duty["R"] == pytest.approx(needed, rel=2e-3)
    assert warm.nodes.temperature["c"] == pytest.approx(max(expected, 289.0), abs=0.05)


@both_methods
@pytest.mark.parametrize(("name", "boost"), [("methane", 1.5), ("hydrogen", 2.0), ("co2", 1.4)])
def test_a_compressor_heats_by_its_work_and_its_cooler_takes_that_away(name, boost, method):
    fluid, theirs, pressure, _, flow = FLUIDS[name]

    def solved(**cooler):
        edges = pg.Compressor("C", "a", "b", efficiency=0.8, **cooler), pg.ShortPipe("S", "b", "c")
        scenario = {
            "slack": {"a": pressure},
            "draw": {"c": flow},
            "compressors": {"C": ratio(boost)},
        }
        return pg.solve(heated(case_of(*edges, fluid=fluid, **scenario), 300.0), method=method)

    entering, entropy = (PropsSI(each, "P", pressure, "T", 300.0, theirs) for each in "HS")
    work = (PropsSI("H", "P", boost * pressure, "S", entropy, theirs) - entering) / 0.8
    result, cooled = solved(), solved(cooler_temperature=302.0)
    assert result.total_power == pytest.approx(flow * work, rel=1e-3)
    hot = PropsSI("T", "P", boost * pressure, "H", entering + work, theirs)
    assert result.nodes.temperature["b"] == pytest.approx(hot, abs=0.05)
    taken = entering + work - PropsSI("H", "P", boost * pressure, "T", 302.0, theirs)
    assert cooled.compressors.cooler_duty["C"] == pytest.approx(flow * taken, rel=2e-3)
    assert cooled.nodes.temperature["c"] == pytest.approx(302.0, abs=1e-7)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    flow=st.floats(-5, 2.3).map(lambda power: 10**power),
    transfer=st.floats(0.1, 50),
    climb=st.floats(-200, 200),
    rubs=st.booleans(),
    ends=st.sampled_from(["ab", "ba"]),
)
def test_a_liquid_meets_the_exponential_law(flow, transfer, climb, rubs, ends):
    oil = pg.Liquid(density=860.0, viscosity=0.01, heat_capacity=1900.0, frictional_heat=rubs)
    case = case_of(pipe(ends, "P"), draw={"b": flow}, heights={"b": climb}, fluid=oil)
    result = pg.solve(heated(case, 350.0, heat_transfer_coefficient=transfer), method="newton")
    wall = transfer * math.pi * 0.5
    # Friction's heat only moves the temperature that the liquid tends to.
    limit = GROUND + rubs * flow * FACTOR * (flow / area(0.5) / 860) ** 2 / (2 * 0.5) / wall
    profile = result.profile("P", points=6)
    run = profile.distance if ends == "ab" else 20e3 - profile.distance
    expected = limit + (350 - limit) * np.exp(-wall * run / (flow * 1900))
    assert profile.temperature.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-8)
    assert result.nodes.temperature["b"] == pytest.approx(expected[run.idxmax()], abs=1e-8)


@pytest.mark.parametrize("eos", ["ideal", "cnga", "simple-cnga", "papay", "aga", "linear"])
def test_each_correlations_enthalpy_follows_from_its_own_density(eos):
    gas = pg.Gas(eos=eos, heat_capacity_ratio=1.3, compressibility_slope=-2e-8, temperature=290.0)
    case = case_of(
        pg.ControlValve("R", "a", "b"),
        draw={"b": 1.0},
        fluid=gas,
        control_valves={"R": outlet(59.9)},
    )
    cooling = (290.0 - pg.solve(heated(case, 290.0), method="newton").nodes.temperature["b"]) / 1e4

    def volume(kelvin, pressure=59.95 * BAR):
        alone = case_of(pipe("ab"), slack={"a": pressure}, fluid=replace(gas, temperature=kelvin))
        return 1 / pg.solve(alone, method="newton").nodes.density["a"]

    def bend(pressure):
        return (volume(290.5, pressure) - 2 * volume(290, pressure) + volume(289.5, pressure)) * 4

    places, weights = np.polynomial.legendre.leggauss(3)
    ideal = 8.314 / (0.02896 * 0.6) * 1.3 / 0.3
    capacity = ideal - 290 * 30 * BAR * weights @ [bend(30 * BAR * (1 + x)) for x in places]
    expected = (290 * (volume(290.5) - volume(289.5)) - volume(290)) / capacity
    # In cnga, Z at zero pressure is held at that of the case's temperature.
    assert cooling == pytest.approx(expected, rel=0.03 if eos == "cnga" else 1e-3, abs=1e-10)
    assert (cooling > 1e-6) == (eos in ("cnga", "papay", "aga"))


@both_methods
def test_an_ideal_gas_on_its_own_follows_the_adiabatic_lapse_rate(method):
    gas = pg.Gas(eos="ideal", heat_capacity_ratio=1.3)
    case = case_of(pipe("ab"), draw={"b": 30.0}, heights={"b": 1000.0}, fluid=gas)
    result = pg.solve(
        heated(case, 300.0, heat_transfer_coefficient=0.0), method=method, inertia=False
    )
    capacity = 8.314 / (0.02896 * 0.6) * 1.3 / 0.3
    assert result.nodes.temperature["b"] == pytest.approx(300 - 9810 / capacity, abs=1e-8)


@both_methods
def test_a_pipe_held_at_the_grounds_temperature_is_the_isothermal_one(method):
    case = case_of(
        pipe("ab", roughness=2e-5), draw={"b": 60.0}, heights={"b": 400.0}, fluid=pg.Gas()
    )
    held = heated(case, 288.706, ground_temperature=288.706, heat_transfer_coefficient=1e6)
    expected = pg.solve(case, method=method).nodes.pressure["b"]
    assert pg.solve(held, method=method).nodes.pressure["b"] == pytest.approx(expected, rel=3e-7)


def test_states_beyond_the_fluid_are_reported():
    cold = case_of(
        pg.ControlValve("R", "a", "b"),
        slack={"a": 120 * BAR},
        draw={"b": 1.0},
        control_valves={"R": outlet(4)},
    )
    result = pg.solve(
        heated(replace(cold, fluid=pg.Gas(heat_capacity_ratio=1.3)), 255.0), method="newton"
    )
    assert warned(result, "fluid-range") == ["b"]
    rich = pg.Gas(
        eos="gerg2008",
        composition={"methane": 0.93, "propane": 0.06, "n_butane": 0.01},
        temperature=300.0,
    )
    cold = replace(
        cold.with_changes(slack_pressures={"a": 60 * BAR}, control_valves={"R": outlet(35)}),
        fluid=rich,
    )
    assert "b" in warned(pg.solve(heated(cold, 270.0), method="newton"), "phase-boundary")
    assert not pg.solve(heated(cold, 320.0), method="newton").warnings
    co2 = case_of(pipe("ab"), slack={"a": 70 * BAR}, draw={"b": 5.0}, fluid=pg.Gas(eos="co2"))
    assert warned(
        pg.solve(heated(co2, 285.0, ground_temperature=310.0), method="newton"), "phase-boundary"
    ) == ["b"]
